"""What the page on a run says, read as a file."""

import base64
import html
import json
import re

import numpy as np
import pytest
from helpers import Formula, rng
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.variable import Choice
from pymoo.optimize import minimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pymoo_ext import Journal, explain, fit, solve
from pymoo_ext.description.knowledge import Knowledge
from pymoo_ext.experiments import report_run

BOX = [(-2, 2)] * 2


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path):
    """The visible text with a bar between cells, and the data for the scripts."""
    body, _, scripts = path.read_text("utf-8").partition(
        '<script type="application/json" id="data">'
    )
    text = re.sub(r"<[^>]*>", "", body.partition("<body>")[2].replace("</td>", "|"))
    return html.unescape(text), json.loads(scripts.partition("</script>")[0])


def numbers(packed):
    return np.frombuffer(base64.b64decode(packed), "<f8")


def design(data, row):
    found = {}
    for column in data["columns"]:
        value = numbers(column["values"])[row]
        if column["role"] == "variable":
            found[column["title"]] = column["labels"][int(value)] if "labels" in column else value
    return found


@pytest.mark.parametrize("source", ["journal", "result", "both"])
def test_the_answer_stands_beside_the_start_with_the_costs_of_its_limits(source):
    """The greatest a + b + 3 c - n is 2 sqrt(r / 2) + 3 top - 1, so r = 8 costs 1/4 and top 3."""
    calls = []
    res = solve(
        {"gain": lambda a, b, c, n: calls.append(1) or a + b + 3 * c - n},
        {"a": 0.5, "b": 0.25, "c": 0, "n": 5},
        bounds={"a": (0, 9), "b": (0, 9), "c": (0, 1), "n": Choice(options=[5, 1, 3])},
        constraints={"disc": NonlinearConstraint(lambda a, b: a * a + b * b, -np.inf, 8)},
        maximize=True, evals=250, seed=1, journal=None if source == "result" else "run.jsonl",
    )  # fmt: skip
    n_calls = len(calls)
    text, data = read(report_run("run.jsonl" if source == "journal" else res))
    assert explain(res).headline() in text and len(calls) == n_calls
    assert design(data, data["answer"]) == res.x | {"n": "1"}
    assert design(data, data["start"]) == {"a": 0.5, "b": 0.25, "c": 0, "n": "5"}
    assert re.search(r"gain\|maximized\|(6|5\.9999\d*)\|-4.25\|", text)
    assert "c|variable|1|0|0 to 1|at its upper bound, costs 3|" in text
    assert re.search(r"disc <= 8\|met, at its limit\|[\d.]+\|\d+\|0.3125\|0.25\|", text)


def test_a_journal_gives_no_other_cost_for_a_known_equality_than_its_run():
    line = LinearConstraint([[1, 1]], 1, 1, keep_feasible=True)
    res = solve(lambda x: x @ x, bounds=BOX, constraints=line, evals=60, seed=1, journal="j")
    tables = [read(report_run(one))[0].partition("Constraints")[2] for one in (res, "j")]
    assert tables[0] == tables[1]


def test_the_runners_up_hold_the_other_optima():
    res = solve(lambda x: np.cos(2 * x[0]) + x[1] ** 2, bounds=BOX, evals=300, seed=1)
    text, data = read(report_run(res))
    assert [list(design(data, row).values()) for row in data["optima"]] == res.optima.get(
        "X"
    ).tolist()
    assert text.count("local optimum|") == 1 and data["runnersUp"][0] == data["optima"][1]


def test_a_short_run_warns_and_claims_no_importance():
    text, data = read(report_run(solve(lambda x: (x**4).sum(), bounds=BOX, evals=9, seed=1)))
    assert "not converged" in text and "Not shown: it needs 25 designs" in text
    assert data["isHistory"] and data["start"] is None


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        (lambda x: np.nan, {}, "No valid point"),
        (sum, {"constraints": NonlinearConstraint(sum, 9, np.inf)}, "violated by 5|"),
        (lambda x, noise=rng(1): noise.normal(x @ x), {"noisy": True}, "one noisy sample"),  # noqa: B008
        (lambda x: [x[0], x[1] - x[0]], {}, "A compromise"),
    ],
)
def test_every_kind_of_answer_has_the_headline_of_explain(f, options, words):
    for journal in (None, "run.jsonl"):
        res = solve(f, bounds=BOX, evals=40, seed=1, journal=journal, **options)
        text = read(report_run(journal or res))[0]
        assert explain(res).headline() in text and words in text


def test_a_result_of_pymoo_says_that_it_holds_only_some_designs():
    problem = Formula(lambda x, y: ([x * x + y], [], []), [-1, -1], [1, 1])
    res = minimize(problem, GA(pop_size=10), ("n_gen", 5), seed=1)
    text, data = read(report_run(res))
    assert list(design(data, data["answer"]).values()) == res.X.tolist()
    assert "designs are left in the result" in text and not data["isHistory"]


def test_a_fit_has_its_curve_from_a_journal_too():
    t, y = np.arange(4.0), np.array([1.0, 3, 2, 5])  # least squares: 1.1 + 1.1 t
    res = fit(lambda p: p[0] + p[1] * t - y, [0, 0], evals=30, seed=1, journal="run.jsonl")
    for source in (res, "run.jsonl"):
        found = read(report_run(source, data=y, against=t))[1]["fit"]
        assert numbers(found["data"]) + numbers(found["residuals"]) == pytest.approx(1.1 + 1.1 * t)
    with pytest.raises(ValueError, match="data has 3 value"):
        report_run(res, data=y[:3])


def test_bad_calls_are_refused_and_the_journal_is_kept(tmp_path):
    res = solve(sum, bounds=BOX, evals=3, seed=1, journal="run.jsonl")
    before = (tmp_path / "run.jsonl").read_bytes()
    with pytest.raises(ValueError, match="must end in"):
        report_run(res, "run.jsonl")
    with pytest.raises(ValueError, match="for a fit"):
        report_run(res, data=[1])
    with pytest.raises(TypeError, match="Result or the path"):
        report_run(res.x)
    assert (tmp_path / "run.jsonl").read_bytes() == before


def test_a_journal_keeps_the_units_for_its_page():
    problem = Formula(lambda x: ([x], [], []), [1], [2])
    problem.knowledge = Knowledge(units={"x1": "mm", "f1": "kg"})
    with Journal(problem, "run.jsonl") as journal:
        journal.evaluate(np.array([[1.5]]))
    text, data = read(report_run("run.jsonl"))
    assert "f1|minimized|1.5|kg|" in text and design(data, 0) == {"x1 [mm]": 1.5}
