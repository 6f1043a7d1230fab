"""The parts of the local phase, each against a case with a known answer."""

import numpy as np
import pytest
from helpers import Formula, domain_of, drive, evaluated, rng

from pymoo_ext.search.local.differences import Differences
from pymoo_ext.search.local.frame import Frame, Scalarisation
from pymoo_ext.search.local.noise import NoiseEstimate
from pymoo_ext.search.local.quadratic_model import Model
from pymoo_ext.search.local.restoration import Restoration
from pymoo_ext.search.local.sqp import LocalSearch
from pymoo_ext.search.local.trial import Trial
from pymoo_ext.search.population.repair import NewtonRepair
from pymoo_ext.search.smoothness import SMOOTH_STEP, Smoothness

DISC = Formula(lambda x, y: ([x + y], [x * x + y * y - 0.5], []), [-1, -1], [1, 1])


def _at(problem, x):
    frame, start = Frame(domain_of(problem), np.array(x, float)), evaluated(problem, [x])
    return frame, frame.unit(start.X)[0], frame.values(start)[0]


def _model(problem, x):
    model = Model(*_at(problem, x))
    drive(differences := Differences(*_at(problem, x), 1e-7, False, np.arange(2)), problem)
    model.set_jacobian(differences.jacobian, None)
    return model


@pytest.mark.parametrize("x", [[0.3, 0.9], [0, 1]])
def test_central_differences_are_exact_for_a_parabola_even_at_a_bound(x):
    problem = Formula(lambda x, y: ([x * x + 3 * x * y], [y * y], []), [0, 0], [1, 1])
    drive(differences := Differences(*_at(problem, x), 0.05, True, np.arange(2)), problem)
    assert differences.jacobian == pytest.approx(
        np.array([[2 * x[0] + 3 * x[1], 3 * x[0]], [0, 2 * x[1]]])
    )


def test_a_failed_probe_is_tried_on_the_other_side():
    problem = Formula(lambda x: ([np.where(x > 0.25, np.nan, 7 * x)], [], []), [0], [1])
    drive(differences := Differences(*_at(problem, [0.25]), 1e-7, False, np.arange(1)), problem)
    assert differences.jacobian.item() == pytest.approx(7)


@pytest.mark.parametrize(
    ("function", "least", "most"),
    [
        (np.exp, SMOOTH_STEP, SMOOTH_STEP),
        (lambda x: (x - 0.3) ** 2, SMOOTH_STEP, SMOOTH_STEP),
        (lambda x: np.round(x, 5), 1e-5, 1e-3),
        (lambda x: x + 1e-5 * np.sin(1e12 * x), 1e-4, 1e-2),
    ],
)
def test_the_survey_widens_the_step_only_for_plateaus_and_noise(function, least, most):
    problem = Formula(lambda x: ([function(x)], [], []), [0], [1])
    drive(survey := NoiseEstimate(*_at(problem, [0.3]), rng()), problem)
    assert 0.99 * least <= survey.step <= 1.01 * most


def test_the_hessian_learns_the_curvature_along_a_step():
    problem = Formula(lambda x, y: ([10 * x * x + y * y], [], []), [0, 0], [1, 1])
    model, step = _model(problem, [0.5, 0.5]), np.array([-0.2, 0.1])
    model.set_jacobian(np.array([[20 * 0.3, 2 * 0.6]]), step)
    assert model.curvature.matrix @ step == pytest.approx([20 * -0.2, 2 * 0.1], rel=1e-4)


def test_corrections_bring_a_step_back_to_a_curved_constraint():
    model = _model(DISC, [-(0.5**0.5), 0])
    plan = model.plan(0.1)
    uncorrected = DISC.evaluate(model.frame.rows((model.u + plan.step)[None]))[1].item()
    drive(trial := Trial(model, plan), DISC)
    assert trial.values[1] < uncorrected / 5
    assert trial.values[0] < model.values[0]


def test_restoration_ends_just_inside():
    landed = drive(Restoration(_model(DISC, [-0.50001, -0.50001]), rng()), DISC)
    assert -1e-4 < landed.G.item() <= 0


def test_a_local_search_converges_and_uses_the_equality_tolerance():
    circle = Formula(lambda x, y: ([x + y], [], [x * x + y * y - 0.5]), [-1, -1], [1, 1])
    search = LocalSearch(domain_of(circle), evaluated(circle, [[0.9, -0.3]]), Smoothness(), rng())
    assert drive(search, circle).standing() == pytest.approx((0, -np.sqrt(2 * 0.5001)), abs=1e-9)
    assert search.has_converged


def test_a_goal_turns_objectives_into_one_value_and_caps():
    problem = Formula(lambda x: ([x, 1 - x], [], []), [0], [1])
    frame = Frame(
        domain_of(problem), np.zeros(1), Scalarisation(np.array([2.0, 1]), np.array([0.1, 0.9]))
    )
    values = frame.values(evaluated(problem, [[0.25]]))
    assert (values[0, 0], *frame.excess(values)[0]) == pytest.approx((1.25, 0.15, 0))


def test_newton_repair_moves_the_chosen_points_onto_an_equality():
    problem = Formula(lambda x, y: ([x], [], [y - x * x]), [0, 0], [1, 1])
    domain, start = domain_of(problem), evaluated(problem, rng().uniform(0.3, 0.7, (6, 2)))
    drive(
        repair := NewtonRepair(domain, start, np.arange(5), Smoothness()),
        problem,
    )
    assert repair.points.feasible.tolist() == [True] * 5 + [False]
