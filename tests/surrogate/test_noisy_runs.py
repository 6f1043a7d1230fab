"""`noisy=True`, its journal and its explanation, and noise that a run was not told of."""

import numpy as np
import pytest
from helpers import Formula, points, rng
from pymoo.optimize import minimize

from pymoo_ext import EDGE, MOEDGE, Journal, explain
from pymoo_ext.search.pool import Pool

SIGMA = 0.05


def _bowl(sigma=SIGMA, seed=1, n_obj=1):
    """The least x^2 + y^2 with x + y >= 1 is 0.5."""
    noise = rng(seed)

    def function(x, y):
        F, g = [x**2 + y**2, (x - 1) ** 2 + y**2][:n_obj], 1 - x - y
        return [noise.normal(f, sigma) for f in F], [noise.normal(g, sigma)], []

    return Formula(function, (-2, -2), (2, 2))


@pytest.fixture(scope="module")
def solved():
    return minimize(_bowl(), EDGE(noisy=True), ("n_eval", 250), seed=1)


def test_the_answer_is_truly_feasible_and_nearer_than_one_evaluation_could_tell(solved):
    assert 0 < solved.X.sum() - 1 < SIGMA
    assert solved.X @ solved.X < 0.5 + SIGMA
    assert solved.success and "feasible with 95% confidence" in solved.message


def test_explain_gives_standard_errors_that_cover_the_truth(solved):
    report, x = explain(solved), solved.X
    (limit,), (f_error,) = report.constraints, report.f_errors
    assert limit.state == "active"
    assert abs(limit.value - (1 - x.sum())) < 3 * limit.standard_error < SIGMA / 2
    assert abs(report.f[0] - x @ x) < 3 * f_error < SIGMA / 2
    assert str(report).count("+-") == 3 and "95% confidence" in str(report)


def test_the_members_of_a_noisy_front_are_truly_feasible_nine_times_in_ten():
    res = minimize(_bowl(n_obj=2), MOEDGE(noisy=True), ("n_eval", 90), seed=1)
    assert len(res.X) >= 4 and np.mean(res.X.sum(axis=1) >= 1) >= 0.9


def test_an_equality_that_noise_hides_is_no_success():
    noise = rng()
    problem = Formula(
        lambda x, y: ([x**2 + y**2], [], [noise.normal(x + y - 1, SIGMA)]), (-2, -2), (2, 2)
    )
    res = minimize(problem, EDGE(noisy=True), ("n_eval", 30), seed=1)
    assert not res.success and res.X is None and "Raise eq_tol" in res.message
    assert explain(res).constraints[0].state == "unsure"


def test_the_result_has_the_estimates_and_the_problems_further_outputs():
    problem = _bowl()
    problem.callback = lambda X, out: out.update(twice=2 * X[:, 0])
    res = minimize(problem, EDGE(noisy=True), ("n_eval", 25), seed=1)
    assert res.opt[0].get("twice") == 2 * res.X[0]
    assert res.F == res.algorithm.estimates.points.F[0] and res.CV == 0


def test_one_lucky_value_is_no_success():
    res = minimize(_bowl(), EDGE(noisy=True, sampling=np.ones(2)), ("n_eval", 1), seed=1)
    assert not res.success and "too few to measure the noise" in res.message


def test_a_constraint_that_never_scatters_may_be_met_exactly():
    noise = rng()
    problem = Formula(
        lambda x, y: ([noise.normal(x + y**2, SIGMA)], [np.maximum(x - 2, 0)], []), (0, -1), (1, 1)
    )
    res = minimize(problem, EDGE(noisy=True), ("n_eval", 20), seed=1)
    assert res.success and res.G[0] == 0 and explain(res).constraints[0].standard_error == 0


@pytest.mark.parametrize(("options", "evals"), [({}, 400), ({"expensive": True}, 40)])
def test_noise_beyond_the_slack_is_reported_without_the_option(options, evals):
    exact, *runs = (
        minimize(_bowl(sigma), EDGE(**options), ("n_eval", evals), seed=seed)
        for sigma, seed in ((0, 1), (0.01, 1), (0.01, 2), (0.01, 3), (0.01, 4))
    )
    assert all(word in res.message for res in runs for word in ("shows noise", "g1", "noisy=True"))
    assert {explain(res).constraints[0].state for res in runs if res.G[0] > -0.015} == {"unsure"}
    assert "noise" not in exact.message and explain(exact).constraints[0].state == "active"


def test_a_journal_keeps_every_sample_and_resumes(tmp_path):
    def run(evals, seed_of_noise, **options):
        with Journal(_bowl(seed=seed_of_noise), tmp_path / "run.jsonl") as problem:
            minimize(problem, EDGE(noisy=True, **options), ("n_eval", evals), seed=1)
            return problem.n_evaluated, problem.n_served, problem.points(), problem.population()

    *counts, first, _ = run(30, 1)
    assert counts == [30, 0]
    assert len(np.unique(first.X, axis=0)) < len(np.unique(first.F)) == 30
    # Another seed of the noise changes the digest, which costs a check.
    *counts, second, stored = run(30, 2)
    assert counts == [1, 30] and np.array_equal(second.F, first.F)
    # A run that starts from one stored point must not be served that point's samples again.
    assert run(2, 3, sampling=stored[[np.array_equal(m.X, first.X[0]) for m in stored]][:1])[
        :2
    ] == (1 + 2, 0)


def test_the_pool_holds_the_mean_and_scatter_of_the_valid_samples():
    X = [[0], [1], [0], [0], [0]]
    pool = Pool(points([np.nan, 5, 1, 2, 6], X=X), 1e-4)
    assert pool.points.F.ravel().tolist() == [3, 5]
    assert pool.counts.tolist() == [3, 1] and pool.scatter.ravel() == pytest.approx([14, 0])
    pool.add(points(np.arange(3000.0), X=np.arange(2.0, 3002)[:, None]))
    assert len(pool.points) <= pool.capacity and pool.counts.max() == 3
