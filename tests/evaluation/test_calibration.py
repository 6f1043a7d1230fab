"""A program's curve is matched to a measured file."""

import json

import numpy as np
import pytest
from scipy.optimize import curve_fit
from simulators import command_line, needs_sh, write_task

from pymoo_ext import CommandProblem
from pymoo_ext.journalling.model_digest import model_of

pytestmark = needs_sh

# Its steps depend on the design, as a solver's do.
DECAY = """awk -v a="$1" -v k="$2" 'BEGIN {
    print "t,level"
    for (t = 0; t < 5.2; t += (k > 1 ? 0.02 : 0.01)) printf "%.6f,%.12g\\n", t, a * exp(-k * t)
}' > out.csv"""
TASK = """\
command = ["sh", "{here}/sim.sh", "{a}", "{k}"]
[variables]
a = { min = 0, max = 10 }
k = { min = 0, max = 3 }
[outputs]
t = { file = "out.csv", column = "t", unit = "s" }
level = { file = "out.csv", column = "level" }
[measured]
level = { file = "data.csv", along = "t", error = "doubt" }
"""
DATA = "t [s],level,doubt\n0.013,5.1,0.2\n2.007,1.9,0.1\n1.004,3,0.1\n2.5,,\n4.001,0.7,0.05\n"


def problem_of(folder, data=DATA, task=TASK):
    (folder / "data.csv").write_text(data)
    return CommandProblem(write_task(folder, DECAY, task))


def test_the_parameters_and_their_errors_are_those_of_scipy(tmp_path, capsys):
    problem_of(tmp_path)
    code, out, _ = command_line(f"solve {tmp_path}/task.toml --evals 60 --json", capsys)
    best, covariance = curve_fit(
        lambda t, a, k: a * np.exp(-k * t), [0.013, 2.007, 1.004, 4.001], [5.1, 1.9, 3, 0.7],
        sigma=[0.2, 0.1, 0.1, 0.05],
    )  # fmt: skip
    answer = json.loads(out)
    assert code == 0 and answer["x"] == pytest.approx(best, rel=1e-4)
    assert list(answer["stderr"].values()) == pytest.approx(covariance.diagonal() ** 0.5, rel=0.01)


def test_a_curve_is_never_extended(tmp_path):
    outcome = problem_of(tmp_path, DATA + "6,0.2,0.1\n").attempt({"a": 1.0, "k": 1.0}, None)
    assert "but the measurements from 0.013 to 6" in outcome.failure


def test_the_measurements_are_in_the_models_digest(tmp_path):
    texts = (DATA, DATA.replace(",", ";").replace(".", ","), DATA.replace("5.1", "5.2"))
    same, saved_again, other = (model_of(problem_of(tmp_path, text)).digests for text in texts)
    assert same == saved_again != other


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[s]", "[ms]", "has t in ms, but it must be in s"),
        ("t [s],level,doubt", "t,level,doubt\nms,-,-", "has t in ms"),
        (",level,", ",levle,", "no columns for level. Did you mean 'levle'"),
        ("1.9", "high", "row 3, level: 'high' is not a number"),
        ("0.05", "0", "All must be above 0"),
        ('"data.csv"', '"date.csv"', "Did you mean 'data.csv'"),
        ("[measured]", '[objectives]\na = "min"\n[measured]', "does not go with"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, words):
    with pytest.raises(ValueError, match=words):
        problem_of(tmp_path, DATA.replace(old, new), TASK.replace(old, new))
