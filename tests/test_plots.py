import numpy as np
import pytest
from helpers import Formula
from matplotlib.figure import Figure
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_ext import EDGE, MOEDGE, Recorder, plots
from pymoo_ext.problems import G06, G07


@pytest.mark.parametrize("algorithm", [EDGE(), GA(20)])
def test_plots_draw_the_recorded_run_on_the_given_axes(algorithm):
    recorder, (first, second, third) = Recorder(), Figure().subplots(3)
    res = minimize(G06(), algorithm, ("n_eval", 1000), seed=1, callback=recorder)
    assert plots.convergence(recorder, first) is first
    assert first.lines[0].get_ydata()[-1] == res.F[0]
    assert [
        label.get_text()[:2] for label in plots.constraint_state(res, second).get_yticklabels()
    ] == ["g1", "g2"]
    assert np.array_equal(
        plots.feasible_region(G06(), recorder, third, resolution=20).lines[0].get_xydata()[-1],
        res.X,
    )


def test_a_region_needs_two_variables():
    with pytest.raises(ValueError, match="two free variables"):
        plots.feasible_region(G07())


@pytest.mark.parametrize("algorithm", [MOEDGE(pop_size=20), NSGA2(20)])
def test_plots_of_two_objectives_show_the_whole_front(algorithm):
    problem, recorder, (first, second, third) = get_problem("tnk"), Recorder(), Figure().subplots(3)
    res = minimize(problem, algorithm, ("n_eval", 400), seed=1, callback=recorder)
    assert np.array_equal(plots.front(res, first).collections[1].get_offsets(), res.F)
    shares = plots.convergence(recorder, second).lines[0].get_ydata()
    assert shares[0] < shares[-1] == 1
    drawn = plots.feasible_region(problem, recorder, third, resolution=20).lines[0]
    assert np.array_equal(drawn.get_xydata(), res.X)


@pytest.mark.parametrize("n_obj", [3, 5])
def test_more_objectives_are_drawn_on_parallel_axes(n_obj):
    res = minimize(get_problem("dtlz2", n_obj=n_obj), MOEDGE(pop_size=20), ("n_eval", 100), seed=1)
    lines = np.array(plots.front(res, Figure().subplots()).collections[1].get_segments())
    assert lines[:, :, 1] == pytest.approx((res.F - res.F.min(axis=0)) / np.ptp(res.F, axis=0))


@pytest.mark.parametrize("n_obj", [2, 3, 4])
def test_an_empty_front_says_so(n_obj):
    problem = Formula(lambda x: ([x] * n_obj, [2 - x], []), [0], [1])
    ax = Figure().add_subplot(projection="3d" if n_obj == 3 else None)
    plots.front(minimize(problem, MOEDGE(), ("n_eval", 5), seed=1), ax)
    assert [text.get_text() for text in ax.texts] == ["no feasible point"]


@pytest.mark.parametrize(("n_obj", "best_known"), [(10, None), (2, 0.0)])
def test_convergence_can_follow_the_first_of_several_objectives(n_obj, best_known):
    problem, recorder = get_problem("dtlz2", n_var=12, n_obj=n_obj), Recorder()
    res = minimize(problem, NSGA2(10), ("n_gen", 1), seed=1, callback=recorder)
    ax = plots.convergence(recorder, Figure().subplots(), best_known=best_known)
    assert ax.lines[0].get_ydata()[-1] == res.F[:, 0].min()


def test_a_front_needs_several_objectives():
    with pytest.raises(ValueError, match="several objectives"):
        plots.front(minimize(G06(), EDGE(), ("n_eval", 5), seed=1))
