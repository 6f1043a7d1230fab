"""A simulator's output is fresh, complete and unambiguous, and its inputs arrive intact."""

import json
import math
import re

import numpy as np
import pytest
from pymoo.optimize import minimize
from simulators import needs_sh, write_task

from pymoo_ext import EDGE, CommandProblem
from pymoo_ext.evaluation.attempts import EvaluationFailed
from pymoo_ext.evaluation.command.formats import spelt
from pymoo_ext.evaluation.command.readings import Reading, read_outputs

pytestmark = needs_sh


def mass_in(folder, text, inputs=None, pattern=None):
    (folder / "stdout.txt").write_text(text, "utf-8")
    reading = Reading("mass", "mass", pattern=pattern and re.compile(pattern, re.MULTILINE))
    return read_outputs(folder, [reading], inputs)["mass"]


def problem_of(folder, script, settings="", tables='mass = "minimize"', word="{w}", w=None):
    task = (
        f'command = ["sh", "{{here}}/sim.sh", "{word}"]\n{settings}\n'
        f"[variables]\nw = {{ {w or 'min = 0.1, max = 2'} }}\n[objectives]\n{tables}"
    )
    return CommandProblem(write_task(folder, script, task))


def result_at(problem, w):
    """The objective, or the reason why there is none."""
    outcome = problem.attempt({"w": w}, None)
    return outcome.failure or outcome.out["F"].item()


@pytest.mark.parametrize(
    "rest",
    ["500", "\u202f500", "\t-3", ", 13", "; .5", "| 13", "/ 3", "E+04", "D -3", "x 10^3", "* 10",
     "+ 2i", "-> 13", "to 13", "NaN", "*****", "kg 13 kg", "kg, 13.5 kg", "h 30 min", "k", "M",
     "\u00b5", "Meg", "million", "k, cost = 2", "k (dry)"],
)  # fmt: skip
def test_what_may_change_a_numbers_value_fails_the_evaluation(tmp_path, rest):
    with pytest.raises(EvaluationFailed, match=r"mass in standard output is '12.*', wh"):
        mass_in(tmp_path, f"mass = 1\nmass = 12 {rest}\n")


@pytest.mark.parametrize(
    "rest",
    ["kg", "m", "K", "kN", "%", "m2", "n/a", "k = 3", "e2=3", ", d1 = 4", "at= 1e3", "kg at node 7",
     "(3 iterations)", "+/- 0.1", "# 2nd try", "in 3 steps", "kg\n500", "infeasible", "N m",
     "1/s", "1/(m K)", "(10 steps)", "and falling"],
)  # fmt: skip
def test_units_remarks_and_further_pairs_leave_a_number_alone(tmp_path, rest):
    assert mass_in(tmp_path, f"mass = 12 {rest}\n") == 12


@pytest.mark.parametrize(
    ("text", "pattern", "expected"),
    [
        ("M: 1.5E+04", r"M: ([\d.]+)", None),
        ("M: 1.25 E+04", r"M: (\S+)", None),
        ("M: 12.5", r"M: (\d+)", None),
        ("M: -3", r"M:.*?([\d.]+)", None),
        ("M: -3", r"M: -([\d.]+)", 3),
        ("M: 12 500 k", r"M: (\S+)", 12),
        ("M: 12.", r"M: (\d+)", 12),
        ("1.50-2.503.50", r"^.{4}(.{5})", -2.5),
    ],
)
def test_a_pattern_chooses_among_numbers_but_takes_no_part_of_one(
    tmp_path, text, pattern, expected
):
    if expected is None:
        with pytest.raises(EvaluationFailed, match="part of a number"):
            mass_in(tmp_path, text, pattern=pattern)
    else:
        assert mass_in(tmp_path, text, pattern=pattern) == expected


@pytest.mark.parametrize("rest", ["and 13", "1/2", "(x1000)", "[x 1e3 kg]", "(10^3 kg)"])
def test_a_second_number_in_words_or_brackets_fails_the_evaluation(tmp_path, rest):
    with pytest.raises(EvaluationFailed, match=r"more than one number|may be a factor"):
        mass_in(tmp_path, f"mass = 12 {rest}\n")


@pytest.mark.parametrize("gap", ["", " ", ", "])
def test_of_json_objects_on_one_line_the_last_counts(tmp_path, gap):
    text = gap.join(json.dumps({"mass": mass}) for mass in (1, 2, 12500))
    assert mass_in(tmp_path, text) == 12500
    with pytest.raises(EvaluationFailed, match="cut short"):
        mass_in(tmp_path, text[:-3])


@pytest.mark.parametrize("indent", [None, 1])
def test_json_that_is_cut_anywhere_never_gives_an_earlier_or_an_inner_value(tmp_path, indent):
    last = json.dumps({"step": 2, "parts": [{"mass": 9}], "mass": 12500}, indent=indent)
    for n in range(1, len(last)):
        with pytest.raises(EvaluationFailed, match="cut short"):
            mass_in(tmp_path, '{"mass": 1}\n' + last[:n])
    assert mass_in(tmp_path, '{"mass": 1, "st\n' + last + "\n{ done }") == 12500


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"mass": 1}\n{"mass": -nan}\nbye', "not valid"),
        ('mass = 1\n{"mass": 12', "cut short"),
        ('[\n{"mass": 1},\n{"mass": 2},\n', "cut short"),
        ('{"mass": 1}\n{"mass": 2}\n' + '{"log": 0}\n' * 1000, "no mass"),
        ("Mass = 1\nMASS = 2", "could be MASS or Mass"),
        ('{"Mass": 1, "MASS": 2}', "could be MASS or Mass"),
    ],
    ids=range(6),
)
def test_no_other_value_stands_in(tmp_path, text, words):
    with pytest.raises(EvaluationFailed, match=words):
        mass_in(tmp_path, text)


def test_a_listing_of_the_input_is_no_result(tmp_path):
    deck = "title beam\nmass = 5\n\nsolve\n"
    for listing in (deck, deck.upper(), "title beam\nmass=5"):
        with pytest.raises(EvaluationFailed, match="only repeats the input deck"):
            mass_in(tmp_path, listing + "\nno convergence", {"deck": deck})
        assert mass_in(tmp_path, listing + "\nmass = 7", {"deck": deck}) == 7
    with pytest.raises(EvaluationFailed, match="only repeats"):
        mass_in(tmp_path, "1: title beam\n2: mass = 5", {"deck": deck}, r"mass = (\S+)")
    assert mass_in(tmp_path, "mass = 0", {"sim.py": "import sys\nmass = 0\nshow(mass)"}) == 0


def test_json_is_an_echo_only_if_nothing_in_it_is_new(tmp_path):
    given = {"in.json": json.dumps({"w": 1, "mass": 0}, indent=1)}
    assert mass_in(tmp_path, json.dumps({"w": 1, "mass": 3}, indent=1), given) == 3
    with pytest.raises(EvaluationFailed, match="only repeats"):
        mass_in(tmp_path, '{"mass": 0, "w": 1}', given)


def test_a_template_that_the_program_lists_is_known_as_it_was_filled(tmp_path):
    (tmp_path / "deck").write_text("guess\nmass = {w}\n")
    problem = problem_of(
        tmp_path, 'cat deck; [ "$1" = 0.2 ] || echo mass = 9', 'templates = "deck"'
    )
    assert "only repeats" in result_at(problem, 0.2) and result_at(problem, 1.0) == 9


def test_an_echoed_variable_is_no_output_in_another_case(tmp_path):
    script = 'echo "w = $1"; [ "$1" = 0.2 ] || echo W = 11'
    problem = problem_of(tmp_path, script, tables='W = "minimize"')
    assert result_at(problem, 0.2).startswith("no W in") and result_at(problem, 1.0) == 11


@pytest.mark.parametrize(
    ("settings", "script", "expected"),
    [
        ('copy = "case"', "true", "no file case/out"),
        ('copy = "case"', "touch case/out", "no mass in"),
        ('copy = "case"', "echo diverged >> case/out", "no mass in"),
        ('copy = "case"', "echo mass = 0.3 > case/out", 0.3),
        ('copy = { "case/out" = "case/out" }', "echo diverged >> case/out", "as it was before"),
        ('copy = { "case/out" = "case/out" }', "echo mass = 0.3 >> case/out", 0.3),
        ('templates = { "case/out" = "case/out" }', "true", "as it was before"),
        ('templates = { "case/out" = "case/out" }', "tr 3 4 < case/out > a; mv a case/out", 0.4),
    ],
)
def test_an_old_result_is_never_read(tmp_path, settings, script, expected):
    (tmp_path / "case").mkdir()
    (tmp_path / "case/out").write_text("mass = 0.3\n")
    tables = 'mass = "minimize"\n[outputs]\nmass = { file = "case/out" }'
    result = result_at(problem_of(tmp_path, script, settings, tables), 1.0)
    assert expected in result if isinstance(expected, str) else result == expected
    assert (tmp_path / "case/out").read_text() == "mass = 0.3\n"


def test_a_copied_file_with_no_result_in_it_stays_for_the_program(tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case/out").write_text("4")
    tables = 'mass = "minimize"\n[outputs]\nmass = { file = "case/out" }'
    script = 'n=$(cat case/out); echo "mass = $n" > case/out'
    assert result_at(problem_of(tmp_path, script, 'copy = "case"', tables), 1.0) == 4


def test_a_real_fits_twenty_characters_and_keeps_its_differences():
    random = np.random.default_rng(0)
    for most, error in ((8, 5e-15), (300, 5e-13)):
        for value in random.uniform(-9, 9, 1000) * 10.0 ** random.integers(-most + 2, most, 1000):
            text, step = spelt(value), 1e-8 * value
            assert len(text) <= 20 and len(spelt(value, "20")) == 20
            assert math.isclose(float(text), value, rel_tol=error)
            assert float(spelt(value + step)) - float(text) == pytest.approx(step, 2e-4, 0)
            assert float(spelt(value, ".17g")) == value
            assert text == repr(float(value)) or len(repr(float(value))) > 20


def test_a_program_that_reads_twenty_characters_gets_the_design(tmp_path):
    script = """awk -v a="$1" 'BEGIN { printf "stress = %.12e\\n", 1e4 / substr(a, 1, 20) }'"""
    tables = 'w = "minimize"\n[constraints]\nstress = { max = 250e6 }'
    problem = problem_of(tmp_path, script, "", tables, w='min = 1e-6, max = 1e-3, type = "log"')
    res = minimize(problem, EDGE(), ("n_eval", 60), seed=1)
    assert res.F[0] == res.X["w"] == pytest.approx(1e4 / 250e6, rel=1e-4)


def test_a_variable_that_is_an_objective_counts_as_the_program_read_it(tmp_path):
    problem = problem_of(tmp_path, "true", tables='w = "minimize"', word="{w:.1f}")
    assert result_at(problem, 0.451) == 0.5


@pytest.mark.parametrize(
    ("word", "w"),
    [
        ("{w:6.4f}", "min = 0.1, max = 20"),
        ("{w:6.4f}", "min = -1, max = 2"),
        ("{w:10}", "min = 0.1, max = 2"),
        ("{w:7.5g}", "min = 0, max = 2"),
        ("{w:02d}", 'min = 0, max = 100, type = "integer"'),
        ("{w:<4}", 'options = ["tin", "steel"]'),
    ],
)
def test_a_width_that_a_value_would_overflow_is_refused(tmp_path, word, w):
    with pytest.raises(ValueError, match=r"task\.toml: command holds .* and the width is"):
        problem_of(tmp_path, "true", word=word, w=w)


def test_an_overflow_that_the_bounds_did_not_show_is_an_error_too(tmp_path):
    problem = problem_of(tmp_path, 'echo "mass = $1"', word="{w:9.3e}", w="min = 0, max = 1")
    assert result_at(problem, 0.5) == 0.5
    with pytest.raises(ValueError, match=r"does not fit \{w:9\.3e\}: '1\.000e-100'"):
        result_at(problem, 1e-100)
    assert spelt(12.5, "1.3f") == "12.500"


def test_a_format_that_writes_a_bound_as_zero_is_pointed_out(tmp_path, caplog):
    problem_of(tmp_path, "true", word="{w:.4f}", w="min = 1e-6, max = 1")
    assert "bound of 1e-06 as zero" in caplog.text
