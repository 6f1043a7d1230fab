"""The new variables in `explain` and the harness, the families' answers, and the peers."""

import csv
import itertools
import json

import numpy as np
import pytest
from helpers import Formula, Named, rng
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.variable import Binary, Choice
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from typer.testing import CliRunner

from pymoo_ext import EDGE, Journal, Ordinal, Permutation, explain, read_designs
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.experiments import compare
from pymoo_ext.experiments.catalogue.user_code import load_module
from pymoo_ext.experiments.cli.app import app
from pymoo_ext.problems.discrete import FAMILIES

MODEL = """
import numpy as np
from pymoo.core.problem import ElementwiseProblem
from pymoo_ext import Ordinal, Permutation

class Line(ElementwiseProblem):
    def __init__(self):
        kinds = {"order": Permutation(40), "execution": Permutation(["a b", "=c"])}
        super().__init__(vars=kinds | {"pace": Ordinal(["slow", "fast"])}, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        moment = x["order"] @ np.arange(40)
        out["F"] = [moment, (x["pace"] == "slow") - moment]
"""


def test_explain_gives_an_order_and_an_option_as_the_problem_gets_them():
    kinds = {"p": Permutation(3), "size": Ordinal(["S", "M", "L"])}
    problem = Named(lambda v: ([v["p"] @ [1, 2, 3] + (v["size"] != "L")], [], []), kinds)
    report = explain(minimize(problem, EDGE(), seed=1), samples=3)
    assert (report.x, report.at_bounds) == ({"p": [2, 1, 0], "size": "L"}, {"size": "upper"})
    assert "[2, 1, 0]" in str(report)


def test_explain_knows_a_permutation_by_its_sampling_and_that_nothing_is_left_to_try():
    problem = Formula(lambda a, b, c: ([a], [3.0 - a], []), [0] * 3, [1] * 3, vtype=int)
    res = minimize(problem, EDGE(sampling=PermutationRandomSampling()), seed=1)
    report = explain(res, samples=5)
    assert (sorted(report.x.values()), report.at_bounds) == ([0, 1, 2], {})
    assert "used up" in str(report)
    assert "no proof" not in str(report)
    assert "larger budget" not in str(report)


def test_explain_reads_a_journal_s_choices_as_they_were_listed(tmp_path):
    kinds = {"bore": Choice(options=[80, 50, 65]), "on": Binary()}
    with Journal(Named(lambda v: ([0], [v["bore"]], []), kinds), tmp_path / "run.jsonl") as journal:
        res = minimize(journal, MixedVariableGA(pop_size=20), ("n_gen", 1), seed=1)
        assert explain(res).x["bore"] == 50


@pytest.mark.parametrize("algorithm", ["moedge", "nsga2"])
def test_a_front_of_orders_is_written_and_read_back(tmp_path, algorithm):
    (model := tmp_path / "line.py").write_text(MODEL)
    front = tmp_path / "front.csv"
    arguments = [
        "solve",
        f"{model}:Line",
        "--algorithm",
        algorithm,
        "--evals",
        "120",
        "--front",
        str(front),
    ]
    result = CliRunner().invoke(app, [*arguments, "--json"])
    assert result.exit_code == 0, result.output
    assert sorted(json.loads(result.stdout)["variables"]["order"]) == list(range(40))
    rows = list(csv.DictReader(front.read_text().splitlines()))
    assert [json.loads(row["order"]) @ np.arange(40) for row in rows] == [
        float(row["f1"]) for row in rows
    ]
    designs = read_designs(front, load_module(str(model)).Line())
    assert [x["order"].tolist() for x in designs.get("X")] == [json.loads(r["order"]) for r in rows]


@pytest.mark.parametrize("algorithm", ["edge", "ga", "mixed-ga", "nomad:models=False"])
def test_a_study_stores_valid_designs_and_spends_its_budget(tmp_path, algorithm, capfd):
    if "nomad" in algorithm:
        pytest.importorskip("PyNomad")
    study = compare("tour:towns=9,fan-truss", algorithm, seeds=1, evals=40, out=tmp_path, jobs=1)
    assert study.table.evaluations.tolist() == [40, 40]
    for name, problem in zip(
        study.problems, (FAMILIES["tour"](9), FAMILIES["fan-truss"]()), strict=True
    ):
        (run,) = next(iter(study.runs_on(name).values()))
        assert problem.evaluate(run.x, return_values_of=["F"])[0] == pytest.approx(run.f)
        SearchSpace(problem).encode([run.x])
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", FAMILIES)
def test_no_random_design_beats_a_family_s_optimum(name):
    problem = FAMILIES[name](instance=2)
    space = SearchSpace(problem)
    F, G, H = problem.evaluate(space.decode(space.sample(300, rng())), return_values_of=[*"FGH"])
    assert (F[(G <= 0).all(axis=1) & (H == 0).all(axis=1)] >= problem.best_known).all()


def test_the_shortest_tour_agrees_with_trying_them_all():
    problem = FAMILIES["tour"](towns=8, instance=3)
    every = np.array(list(itertools.permutations(range(8))))
    assert problem.best_known == pytest.approx(problem.values(every)[0].min())
