"""The ways in which programs print a name and its value."""

import pytest

from pymoo_ext.evaluation.attempts import EvaluationFailed
from pymoo_ext.evaluation.command.readings import Reading, read_outputs


def mass_in(folder, text, **options):
    (folder / "stdout.txt").write_text(text, "utf-8")
    return read_outputs(folder, [Reading("mass", "mass", **options)])["mass"]


@pytest.mark.parametrize(
    "text",
    ["mass: 12.5", "Mass : 12.5 kg", "mass [kg] = 12.5", "mass (kg): 12.5", "[INFO] mass = 12.5",
     "2026-01-02 10:11:12,345 - INFO - mass = 12.5", "[10:11] [solver] mass: 12.5",
     "INFO:root:mass = 12.5", "# mass = 12.5", "mass ....... 12.5", "step: 3 mass: 12.5 cost: 4",
     "mass = 12.5kg", "mass=1.25e1kg, n=2", "mass = 12.5%", "mass = 12.5kg/m^3", "mass = 12.5mm2",
     "mass =\n\n   12.500\n\ncost = 3", "mass: 1\nmass: 12.5", "mass = 12.5\nmass: 2 warnings",
     "mass: 12.5\ntotal mass: 3\nmass[0] = 4\n[WARNING] mass = 0"],
)  # fmt: skip
def test_every_form_gives_the_value(tmp_path, text):
    assert mass_in(tmp_path, text) == 12.5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *((f"mass: 12{rest}", "not a finite") for rest in
          ("k", "m", "K", "Meg", "k7", "e", "E+", "i", "h30", ":30", ",5kg", "x10")),
        ("mass: 12 500", "more than one number"),
        ("mass: 12kg 13kg", "more than one number"),
        ("mass: 1\nmass: failed", "not a finite"),
        ("mass =\n\n   1\n   2\n", "more than one number"),
        ("mass =\n\n   1.0e+03 *\n\n   1.2\n", "more than one number"),
        ("mass [kg] = 12\nmass [lb] = 26", r"could be mass \[kg\] or mass \[lb\]"),
        ("mass [x1000 kg] = 12", "may hold a factor"),
        ('{"cost": 1,\n"mass": 12', "cut short"),
        ("Total mass is 12.5", "nearest line is 'Total mass is 12.5'"),
        ("run 1\nmas -> 12.5\nbye", "nearest line is 'mas -> 12.5'"),
    ],
)  # fmt: skip
def test_a_form_in_doubt_fails(tmp_path, text, words):
    with pytest.raises(EvaluationFailed, match=words):
        mass_in(tmp_path, text)


def test_a_stated_unit_settles_a_suffix_and_exposes_another_prefix(tmp_path):
    assert mass_in(tmp_path, "mass = 12.5m", unit="m") == 12.5
    for text in ("mass = 900g", "mass = 900 mg", "mass [g] = 900"):
        with pytest.raises(EvaluationFailed, match=r"but the task says kg|not a finite"):
            mass_in(tmp_path, text, unit="kg")


@pytest.mark.parametrize(
    "text", ['{"mass": [1, 2.5]}', "mass = 1 2.5", "mass: [1, 2.5]", "mass =\n\n  1\n  2.5\n\n3"]
)
def test_a_list_is_read_if_the_task_expects_one(tmp_path, text):
    assert mass_in(tmp_path, text, is_vector=True, size=2) == [1, 2.5]
    with pytest.raises(EvaluationFailed, match="has 2 values, but its size is 3"):
        mass_in(tmp_path, text, is_vector=True, size=3)
