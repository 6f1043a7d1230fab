"""The peers are the libraries' own methods, with every evaluation counted and none wasted."""

import cma
import numpy as np
import pytest
from helpers import Formula
from pymoo.optimize import minimize
from scipy.optimize import dual_annealing

from pymoo_ext.description.wrapper import ProblemWrapper
from pymoo_ext.experiments import compare
from pymoo_ext.experiments.catalogue.algorithms import AlgorithmEntry
from pymoo_ext.experiments.catalogue.pycma_peer import RestartedCMA
from pymoo_ext.problems import G07, G24, get_problem


class Watched(ProblemWrapper):
    def __init__(self, problem):
        super().__init__(problem)
        self.batches = []

    def _outputs(self, X, **kwargs):
        self.batches.append(X.copy())
        return super()._outputs(X, **kwargs)


def _batches(name, problem, evals):
    algorithm, watched = AlgorithmEntry.listed(name)[0].build(Watched(problem), seed=1)
    minimize(watched, algorithm, ("n_eval", evals), seed=1)
    return watched.batches


@pytest.mark.filterwarnings("ignore:.*moarchiving")
def test_pycma_evaluates_the_points_of_fmin_con2(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem, generator, theirs = G07(), np.random.default_rng(1), []

    def objective(u):
        theirs.append(problem.xl + u * (problem.xu - problem.xl))
        return problem.evaluate(theirs[-1])[0].item()

    def constraints(u):
        return problem.evaluate(problem.xl + u * (problem.xu - problem.xl))[1].tolist()

    options = {
        "bounds": [0, 1], "seed": np.nan, "maxfevals": 400, "verbose": -9,
        "randn": lambda *shape: generator.standard_normal(shape),
    }  # fmt: skip
    cma.fmin_con2(objective, generator.random(10), 0.2, constraints, options=options)
    ours = np.concatenate(_batches("pycma", problem, 400))
    assert ours == pytest.approx(np.array(theirs[:400]), abs=1e-9)


def test_pycma_doubles_its_population_and_leaves_no_trace(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    assert {len(X) for X in _batches("pycma", G24(), 2500)} >= {6, 12}
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002
    assert capfd.readouterr() == ("", "") and not list(tmp_path.iterdir())


def test_pycma_stops_at_the_budget_where_every_point_fails():
    class Broken(Watched):
        def _outputs(self, X, **kwargs):
            return {key: np.nan * block for key, block in super()._outputs(X).items()}

    broken = Broken(G24())
    minimize(broken, RestartedCMA(), ("n_eval", 60), seed=1)
    assert sum(map(len, broken.batches)) == 60


def test_dual_annealing_evaluates_the_points_of_scipys_own_call():
    problem = Formula(lambda x, y: ([np.sin(x) + np.cos(y * x)], [], []), [-8, 0], [8, 4])
    ours = np.concatenate(_batches("dual-annealing", problem, 15))
    problem.seen.clear()
    bounds, random_state = [(-8, 8), (0, 4)], np.random.default_rng(1)
    dual_annealing(lambda x: problem.evaluate(x)[0], bounds, maxfun=15, rng=random_state)
    assert ours == pytest.approx(np.array(problem.seen[:15]), abs=1e-4)


def test_dual_annealing_refuses_constraints():
    with pytest.raises(ValueError, match="no constraints"):
        _batches("dual-annealing", G24(), 10)


@pytest.mark.parametrize("sampler", ["TPE", "GP"])
def test_optuna_evaluates_the_points_of_its_own_study(sampler, capfd):
    optuna = pytest.importorskip("optuna", "5")
    if sampler == "GP":
        pytest.importorskip("torch")
        pytest.importorskip("greenlet")
    problem, evals = G24(), 20 if sampler == "TPE" else 12
    problem.feasible_start = np.array([0.5, 0.25])
    ours = np.concatenate(_batches(f"optuna-{sampler}", problem, evals))
    assert capfd.readouterr() == ("", "")

    def objective(trial):
        x = [trial.suggest_float("x0", 0, 3), trial.suggest_float("x1", 0, 4)]
        F, G = problem.evaluate(np.array(x))
        trial.set_constraint("g0", G[0])
        trial.set_constraint("g1", G[1])
        return F[0]

    seed = int(np.random.default_rng(1).integers(2**31 - 1))
    study = optuna.create_study(sampler=getattr(optuna.samplers, f"{sampler}Sampler")(seed=seed))
    study.enqueue_trial({"x0": 0.5, "x1": 0.25})
    study.optimize(objective, n_trials=evals)
    theirs = np.array([list(trial.params.values()) for trial in study.trials])
    assert ours == pytest.approx(theirs, abs=1e-4)


def test_optuna_goes_on_after_failed_evaluations():
    pytest.importorskip("optuna", "5")
    problem = Formula(lambda x: ([x], [np.nan if x < 0.5 else -1.0], []), [0], [1])
    X = np.concatenate(_batches("optuna-tpe", problem, 15))
    assert len(X) == 15 and (X[:-1] < 0.5).any()


@pytest.mark.parametrize("name", ["prima", "cobyqa"])
def test_one_evaluation_serves_the_objective_and_the_constraints(name):
    X = np.concatenate(_batches(name, get_problem("g09"), 60))
    # Only a step that set the scales can come again, as a vertex of the first model.
    assert len(np.unique(X[8:], axis=0)) == len(X) - 8


@pytest.mark.parametrize(("name", "evals"), [("prima", 300), ("cobyqa", 300), ("pycma", 3000)])
def test_a_new_peer_solves_an_inequality_and_an_equality_problem(tmp_path, name, evals):
    study = compare(
        "g24,g11", name, out=tmp_path, seeds=1, evals=evals, stop_at_success=True, jobs=1
    )
    assert study.table.success.all()


@pytest.mark.parametrize("name", ["edge", "slsqp", "prima", "pycma", "scipy-de", "ga", "isres"])
def test_every_kind_of_solver_begins_at_the_problems_start(name):
    problem = G24()
    problem.feasible_start = np.array([0.5, 0.25])
    assert _batches(name, problem, 10)[0][0] == pytest.approx([0.5, 0.25])
