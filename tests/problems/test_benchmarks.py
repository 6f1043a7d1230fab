import numpy as np
import pytest
from helpers import rng
from pymoo.problems import get_problem as pymoo_problem

from pymoo_ext.core.space import SearchSpace
from pymoo_ext.experiments.protocols.lab import published
from pymoo_ext.problems import G06, G13, CongaG4, CurvedFront, GearTrain, Truss, get_problem
from pymoo_ext.problems.discrete.designs import JobAllocation
from pymoo_ext.problems.registry import PROBLEMS


def _values(problem, X):
    return np.hstack(problem.evaluate(X, return_values_of=["F", "H", "G"]))


@pytest.mark.parametrize("number", range(1, 25))
def test_cec_2006_agrees_with_pygmo(number):
    """The one known difference: where a variable of g14 is zero, pygmo gives NaN."""
    pygmo = pytest.importorskip("pygmo")
    oracle, ours = pygmo.problem(pygmo.cec2006(number)), get_problem(f"g{number}")
    X = np.vstack([SearchSpace(ours).sample(100, rng()), ours.pareto_set()])
    assert np.array_equal(oracle.get_bounds(), [ours.xl, ours.xu])
    assert (oracle.get_nec(), oracle.get_nic()) == (ours.n_eq_constr, ours.n_ieq_constr)
    assert _values(ours, X) == pytest.approx(
        np.array([oracle.fitness(x) for x in X]), rel=1e-9, abs=1e-8
    )
    assert ours.pareto_front().item() == published("cec2006").best_known[number - 1]


@pytest.mark.parametrize("name", [name for name, cls in PROBLEMS.items() if cls.best_known])
def test_the_best_point_has_the_best_value_and_is_feasible_up_to_rounding(name):
    problem = get_problem(name)
    F, G, H = problem.evaluate(problem.pareto_set(), return_values_of=["F", "G", "H"])
    assert F.item() == pytest.approx(problem.best_known, rel=1e-8, abs=2e-7)
    assert (max(G.max(initial=0), np.abs(H).max(initial=0) - 1e-4) < 1e-8) == (name != "g20")


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_row_gives_the_bits_of_a_batch_and_no_warning_at_the_bounds(name):
    problem = get_problem(name)
    corners = np.where(rng().random((10, problem.n_var)) < 0.5, problem.xl, problem.xu)
    X = np.vstack([SearchSpace(problem).sample(10, rng()), problem.xl, problem.xu, corners])
    assert np.array_equal(_values(problem, X), [_values(problem, x) for x in X], equal_nan=True)


def test_names():
    assert all(isinstance(get_problem(name), G06) for name in ("g6", "G06", " g06"))
    assert get_problem("conga-g2").name() == "G10"
    with pytest.raises(ValueError, match="Did you mean 'gear-train'"):
        get_problem("geartrian")


def test_a_feasible_point_of_the_reduced_g4_lifts_to_one_of_g13():
    X = SearchSpace(CongaG4()).sample(200, rng())
    F, G = CongaG4().evaluate(X)
    x1, x3 = X[(G <= 0).all(axis=1)].T
    x2 = np.cbrt(-1 - x1**3)
    plus, minus = (np.sqrt(10 - x1**2 - x2**2 - x3**2 + sign * 0.4 * x2 * x3) for sign in (1, -1))
    f, H = G13().evaluate(np.column_stack([x1, x2, x3, (plus + minus) / 2, (plus - minus) / 2]))
    assert len(f) > 50 and np.abs(H).max() < 1e-9
    assert f == pytest.approx(F[(G <= 0).all(axis=1)])


def test_the_truss_front():
    front, X = Truss().pareto_front(), SearchSpace(Truss()).sample(3000, rng())
    assert front[[0, -1]] == pytest.approx(np.array([[0.004, 1e5], [0.051387, 8432.74]]), rel=1e-6)
    assert front[front[:, 1] > 4000 * 5**0.5].prod(axis=1) == pytest.approx(400)
    F = Truss().evaluate(X)[0]
    assert pytest.approx(pymoo_problem("truss2d").evaluate(X)[0]) == F
    assert not (F[:, None] < front).all(axis=2).any()
    steps = np.linalg.norm(np.diff(front / np.ptp(front, axis=0), axis=0), axis=1)
    assert steps == pytest.approx(steps.mean(), rel=0.01)


def test_the_gear_train_front():
    front = GearTrain().pareto_front()
    assert len(front) == 28
    assert front[[0, -1]] == pytest.approx(
        np.array([[2.700857e-12, 49], [0.732258, 12]]), rel=1e-6, abs=0
    )
    assert GearTrain().pareto_set()[0].tolist() == [16, 19, 43, 49]


def test_the_curved_front_is_attained():
    F, H = CurvedFront().evaluate(CurvedFront().pareto_set())
    assert np.abs(H).max() < 1e-12
    assert pytest.approx(CurvedFront().pareto_front(), abs=1e-12) == F


def test_a_discrete_family_is_found_by_name_and_takes_its_options():
    found, built = get_problem("Job_Allocation", instance=2), JobAllocation(instance=2)
    x = {name: choice.options[0] for name, choice in built.vars.items()}
    assert found.evaluate(x)[0] == built.evaluate(x)[0] != JobAllocation().evaluate(x)[0]
    with pytest.raises(ValueError, match="Did you mean 'knapsack'"):
        get_problem("knapsak")
    with pytest.raises(TypeError, match="towns"):
        get_problem("tour", town=5)
