"""Missing, infinite, absurd and many-decade bounds."""

import json
import pickle
import sys

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Integer, Real
from pymoo.optimize import minimize

from pymoo_ext import EDGE, MOEDGE, SES, CommandProblem, Journal, LogReal, drive, solve
from pymoo_ext.problems import G07

INF = np.inf


class Model(ElementwiseProblem):
    def __init__(self, function, **kwargs):
        super().__init__(**kwargs)
        self.function, self.seen = function, []

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen.append(x := np.array(list(x.values())) if isinstance(x, dict) else x.copy())
        values = np.atleast_1d(self.function(x))
        out["F"], out["G"] = values[: self.n_obj], values[self.n_obj :]


def far_bowl(**bounds):
    """The nearest point to (300, -40) with x + y <= 250 is (295, -45), where f = 50."""
    return Model(
        lambda x: [(x[0] - 300) ** 2 + (x[1] + 40) ** 2, x.sum() - 250],
        n_var=2, n_ieq_constr=1, **bounds,
    )  # fmt: skip


@pytest.mark.parametrize(
    "bounds",
    [{}, {"xl": np.array([0, -INF])}, {"xl": -1e9, "xu": 1e9}, {"xl": -1e308, "xu": 1e308}],
)
def test_the_box_widens_to_an_optimum_far_from_the_guess(bounds):
    problem = far_bowl(**bounds)
    res = minimize(problem, EDGE(x0=[1, 1]), ("n_eval", 70), seed=1)
    assert res.success and res.X == pytest.approx([295, -45], abs=1e-3)
    assert problem.seen[0].tolist() == [1, 1]
    assert np.abs(problem.seen[:10]).max() < 1000


@pytest.mark.parametrize(
    ("options", "budget"), [({"workers": 4}, 400), ({"expensive": True}, 60), ({"noisy": True}, 90)]
)
def test_it_widens_for_every_kind_of_search(options, budget):
    res = minimize(far_bowl(), EDGE(x0=[10, 10], **options), ("n_eval", budget), seed=1)
    assert res.F[0] == pytest.approx(50, rel=0.02)


def test_it_widens_while_points_are_pending():
    problem = far_bowl()
    solver = EDGE(x0=[1, 1], workers=3).setup(problem, termination=("n_eval", 500), seed=1)
    pending = []
    while solver.has_next():
        pending += solver.ask_points(3 - len(pending))
        ticket, x = pending.pop(0)
        solver.tell_point(ticket, problem.evaluate(x, return_as_dictionary=True))
    assert solver.result().F[0] == pytest.approx(50, rel=1e-4)


def test_absurd_bounds_need_no_guess():
    res = minimize(far_bowl(xl=-1e20, xu=1e20), EDGE(), ("n_eval", 150), seed=1)
    assert res.F[0] == pytest.approx(50)


@pytest.mark.parametrize("options", [{}, {"expensive": True}])
def test_a_huge_bound_may_be_meant_as_it_stands(options):
    res = solve(lambda x: (x[0] / 6e8 - 1) ** 2, bounds=[(0, 1e9)], evals=12, seed=1, **options)
    assert res.fun < 1e-6


def test_a_variable_that_has_arrived_stops_widening():
    res = solve(lambda x: (x[0] - 3e5) ** 2 / 1e10 + (x[1] - 3) ** 2, [1, 1], evals=150, seed=1)
    assert res.fun < 1e-8 and np.abs(res.algorithm.space.lower[1]) < 100


def test_an_objective_may_be_unbounded_along_an_equality():
    line = {"type": "eq", "fun": lambda x: x[0] - 3.3 * x[1] - 0.1}
    res = solve(lambda x: -x[0], [1, 1], constraints=line, evals=1000, seed=1)
    assert not res.success and "seems unbounded" in res.message


def test_each_variable_takes_its_scale_from_the_guess():
    best = np.array([3e-9, 4e7])
    problem = Model(lambda x: ((x / best - 1) ** 4 + (x / best - 1) ** 2).sum(), n_var=2)
    res = minimize(problem, EDGE(x0=[1e-9, 1e7]), ("n_eval", 80), seed=1)
    assert res.X == pytest.approx(best, rel=1e-3, abs=0)


def test_a_better_basin_beyond_the_first_box_is_found():
    problem = Model(lambda x: min(x @ x, (x - 60) @ (x - 60) / 50 - 1), n_var=2)
    assert minimize(problem, EDGE(x0=[1, 1]), ("n_eval", 1000), seed=1).F[0] == pytest.approx(-1)


def test_integers_may_be_unbounded_too():
    kinds = {"n": Integer(bounds=(0, None)), "m": Integer()}
    problem = Model(lambda x: abs(x[0] - 700) + (x[1] + 31) ** 2, vars=kinds)
    res = minimize(problem, EDGE(x0={"n": 1, "m": 0}), ("n_eval", 400), seed=1)
    assert res.X == {"n": 700, "m": -31}


@pytest.mark.parametrize(("options", "budget"), [({}, 3000), ({"expensive": True}, 50)])
def test_a_front_is_followed_out_of_the_first_box(options, budget):
    problem = Model(
        lambda x: [x[0] ** 2 + x[1] ** 2, (x[0] - 50) ** 2 + x[1] ** 2], n_var=2, n_obj=2
    )
    res = minimize(problem, MOEDGE(x0=[1, 1], pop_size=20, **options), ("n_eval", budget), seed=1)
    assert res.success
    assert [res.X[:, 0].min(), res.X[:, 0].max()] == pytest.approx([0, 50], abs=1.5)


def test_a_variable_that_makes_no_difference_is_not_called_unbounded():
    problem = Model(lambda x: [x[0] ** 2, (x[0] - 1) ** 2], n_var=2, n_obj=2)
    res = minimize(problem, MOEDGE(x0=[1, 1], pop_size=20), ("n_eval", 4000), seed=1)
    assert res.success and "unbounded" not in res.message


@pytest.mark.parametrize("solver", [EDGE, MOEDGE])
def test_an_unbounded_objective_ends_the_run_with_a_message(solver):
    n_obj = 1 + (solver is MOEDGE)
    problem = Model(lambda x: [x[1] ** 2 - x[0], x[1]][:n_obj], n_var=2, n_obj=n_obj, xl=0)
    res = minimize(problem, solver(x0=[1, 1], pop_size=20), seed=1)
    assert not res.success
    assert "seems unbounded" in res.message
    assert float(res.message.split("x1 = ")[1].split(". ")[0]) == pytest.approx(1e15, rel=0.01)
    assert len(problem.seen) < (200 if solver is EDGE else 3000)


def test_an_answer_on_a_bound_that_stands_for_none_is_pointed_out():
    problem = Model(lambda x: -x[0], n_var=1, xl=0, xu=1e9)
    res = minimize(problem, EDGE(x0=1), ("n_eval", 100), seed=1)
    assert res.X[0] == 1e9 and "may be unbounded" in res.message


def test_without_a_guess_the_refusal_asks_for_one():
    with pytest.raises(ValueError, match=r"x1 needs bounds.*Give x0="):
        minimize(far_bowl(), EDGE())
    with pytest.raises(ValueError, match="Only EDGE and MOEDGE"):
        minimize(far_bowl(), SES(x0=[1, 1]))
    with pytest.raises(ValueError, match="x0 has x1 = inf"):
        minimize(far_bowl(), EDGE(x0=[INF, 1]))


def test_an_open_run_pickles_and_resumes_from_its_journal(tmp_path):
    kinds = {"x": Real(bounds=(0, None)), "y": Real()}
    whole = minimize(
        Model(far_bowl().function, vars=kinds, n_ieq_constr=1),
        EDGE(x0=[1, 1]),
        ("n_eval", 60),
        seed=1,
    )
    for budget, seed in ((25, 1), (60, 1), (70, 2)):
        with Journal(Model(far_bowl().function, vars=kinds, n_ieq_constr=1), tmp_path / "j") as one:
            res = drive(one, EDGE(x0=[1, 1]), ("n_eval", budget), seed=seed)
            assert one.n_evaluated == {25: 25, 60: 35, 70: 10}[budget]
    assert res.F[0] <= whole.F[0]
    assert (pickle.loads(pickle.dumps(whole.algorithm.box)).upper > 295).any()


def by_ratios(x):
    return (np.log10(x / [2e-8, 3e-3]) ** 2).sum()


@pytest.mark.parametrize("options", [{}, {"expensive": True}])
@pytest.mark.parametrize("kind", [LogReal, Real])
def test_decades_are_searched_by_ratios(kind, options):
    problem = Model(by_ratios, vars={name: kind(bounds=(1e-12, 0.1)) for name in "ab"})
    assert minimize(problem, EDGE(**options), ("n_eval", 25), seed=1).F[0] < 1e-4


def test_a_tiny_lower_bound_is_tried_both_as_zero_and_as_decades():
    plain = Model(lambda x: ((x - 3) ** 2).sum(), n_var=5, xl=1e-9, xu=10)
    assert minimize(plain, EDGE(), ("n_eval", 25), seed=1).F[0] < 1e-6
    problem = Model(lambda x: -np.exp(-by_ratios(x) / 2), n_var=2, xl=1e-12, xu=10)
    assert minimize(problem, EDGE(), ("n_eval", 300), seed=1).F[0] == pytest.approx(-1)


def test_a_log_real_may_be_open_and_must_be_positive():
    problem = Model(by_ratios, vars={"a": LogReal(), "b": LogReal(bounds=(0, 1))})
    assert minimize(problem, EDGE(x0=[1, 1]), ("n_eval", 80), seed=1).F[0] < 1e-6
    with pytest.raises(ValueError, match="a needs positive bounds"):
        minimize(Model(sum, vars={"a": LogReal(bounds=(-1, 1))}), EDGE())
    drawn = LogReal(bounds=(1e-8, 1)).sample(400, random_state=np.random.default_rng(1))
    assert np.log10(np.median(drawn)) == pytest.approx(-4, abs=0.5)


def test_a_task_file_may_ask_for_ratios(tmp_path):
    text = """command = [{python}, "{{c}}", "{{r}}"]
[variables]
c = {{ min = {low}, max = 1, type = "log" }}
r = {{ min = 0, max = 1, start = 1 }}
[objectives]
c = "minimize"
"""
    path, python = tmp_path / "task.toml", json.dumps(sys.executable)
    path.write_text(text.format(python=python, low=1e-8))
    problem = CommandProblem(path)
    assert type(problem.vars["c"]) is LogReal and problem.start["c"] == pytest.approx(1e-4)
    path.write_text(text.format(python=python, low=0))
    with pytest.raises(ValueError, match="must be positive"):
        CommandProblem(path)


def test_a_tiny_guess_that_stands_for_zero_is_probed_before_the_first_descent():
    guess = np.array([1e-10, 7, 8, 0.4, 7, 9, -7, 0.1, -9, -6])
    problem = G07()
    problem.xl, problem.xu = np.full(10, -np.inf), np.full(10, np.inf)
    res = minimize(problem, EDGE(x0=guess), ("n_eval", 400), seed=1)
    assert res.F[0] == pytest.approx(G07.best_known, rel=1e-3)
