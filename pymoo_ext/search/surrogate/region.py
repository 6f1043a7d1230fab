"""One descent on the models, within a trust region."""

from dataclasses import dataclass

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.discrete.moves import neighbours
from pymoo_ext.search.surrogate.advisor import Suggestion
from pymoo_ext.search.surrogate.modeller import Modeller
from pymoo_ext.search.surrogate.response_surface import Model
from pymoo_ext.search.surrogate.sites import Sites, values_of
from pymoo_ext.search.surrogate.step import Step, planned
from pymoo_ext.search.surrogate.subproblem import Subproblem

FIRST_RADIUS = 0.3
_LEAST_RADIUS = 1e-9
_POOR, _GOOD = 0.1, 0.6  # shares of the predicted gain
_SHRINKING = 0.2  # over as many poor steps as there are variables, since each also teaches
_FASTEST_SHRINKING = 0.6
_SHRINKING_ON_FAILURE = 0.85
_APART_FROM_FAILURES = 0.4  # of a step
_MOST_RADII = 8  # in lengths of the last step
_OTHER_LENGTHS = 0.4, 2.5  # of the further steps in a batch
_DISTINCT = 0.1  # of its length: how far a step must be from those that are pending
_FAILURES_FOR_A_PROBE = 2
_PROBES = 60
_PROBE_RADII = 0.3, 1.0
_IDLE_PROBE_RADII = 0.3, 1.0, 3.0
_MOST_IDLE = 3
_SLOW_RESTORATION = 1e-2
_SHORT = 0.01
_MATTERS, _BLURRED = 10, 30  # in tolerances
_HOPE = 20  # a descent goes on while its rival is within this many steps' gain


@dataclass(frozen=True)
class Ticket(Suggestion):
    """Why a region asked for a row: as its start if there is no step, else as one or a probe.

    Attributes:
        centre: The region's, when it asked.
        is_idle: Whether the step promised too little to keep the descent going.
    """

    region: "Region"
    step: Step | None = None
    centre: Points | None = None
    is_probe: bool = False
    is_idle: bool = False


class Region:
    """A centre that moves downhill by steps, and probes around it that improve the models.

    Args:
        doubt: The standard errors by which the centre should be inside its limits.

    Attributes:
        centre: None until its start has been evaluated.
        tolerance: A smaller gain in the objective is not worth an evaluation.
        rival: The objective value to beat.
        repeats: How often each of its points is evaluated.
        standing: Its violation if the models see no feasible point nearby, and its merit.
        is_noise_limited: Whether the last step's gain would be lost in the noise.
        lag: By how much the best feasible point is behind the centre.
        n_short_steps: The tiny steps that have promised a real gain, as along a kink.
        fall: What its steps have gained.
        is_constrained: Whether constraints shaped the last step.
        is_blurred: Whether the models put much down to noise, which may be a sharp valley.
        has_settled: Whether the models saw nothing more to gain, and no noise that could hide it.
        is_trusted: Whether the last step gained about what the models said.
    """

    def __init__(
        self, modeller: Modeller, doubt: float, radius: float, centre: Points | None = None
    ) -> None:
        self.modeller, self.doubt, self.radius, self.centre = modeller, doubt, radius, centre
        self.tolerance, self.rival, self.repeats = 0.0, np.inf, 1
        self.standing = (np.inf, np.inf)
        self.is_noise_limited = self.is_trusted = self._owes_probe = False
        self.is_constrained = self.has_settled = self.is_blurred = False
        self.lag = self.fall = 0.0
        self._idle = self._failures = self.n_short_steps = self._n_infeasible = 0

    def resume(self) -> None:
        self._idle = self.n_short_steps = 0

    def suggest(
        self, sites: Sites, pending: list[Floats], n: int, random_state: np.random.Generator
    ) -> list[Ticket]:
        """Up to `n` rows: a step, steps of other lengths, and probes. No rows if it has settled."""
        assert self.centre is not None
        coordinates, asked = self.modeller.coordinates, list(pending)
        model = self.modeller.fit(sites, coordinates.of(self.centre.X)[0])
        self.centre = centre = sites.points.take(model.rows[:1])
        tickets: list[Ticket] = []

        def step_within(radius: float) -> Step:
            box = Subproblem(model, sites, model.centre, min(radius, 1.0), random_state)
            return planned(box, self.doubt, self.repeats, self.lag, 2.0**self._n_infeasible)

        def take(step: Step) -> bool:
            apart = np.abs(coordinates.of(np.array(asked or centre.X)) - step.u).max(axis=1)
            is_new = apart.min() > _DISTINCT * step.length and not sites.holds(step.u)
            if is_new:
                tickets.append(Ticket(step.x, self.repeats, self, step, centre, False, is_idle))
                asked.append(step.x)
            return bool(is_new)

        step = step_within(self.radius)
        is_useless, is_idle = self._judge(step, model, sites)
        self._idle += is_idle and not self._owes_probe
        if self._idle >= _MOST_IDLE:
            return []
        if not (is_useless or (self._owes_probe and n == 1)) and take(step):
            for factor in _OTHER_LENGTHS[: (n - 1) // 2]:
                take(step_within(factor * (step.length or self.radius)))
        self._owes_probe = len(tickets) == n and self.is_noise_limited
        while len(tickets) < n:
            if (x := self._probe(sites, model, step, asked, random_state)) is None:
                break
            tickets.append(Ticket(x, self.repeats, self, step, centre, is_probe=True))
            asked.append(x)
        return tickets

    def _judge(self, step: Step, model: Model, sites: Sites) -> tuple[bool, bool]:
        """Whether the step is not worth an evaluation, and whether it is too little to go on."""
        cv = float(sites.points.cv[model.rows[0]])
        self.is_noise_limited = step.predicted < step.noise
        self.is_constrained = bool(step.prices[1:].any())
        if step.restores:
            self.standing = (cv or np.finfo(float).tiny, np.inf)
            is_useless, is_idle = (
                step.predicted <= 0,
                step.predicted < _SLOW_RESTORATION * step.before,
            )
        else:
            doubted = step.before + model.errors(model.centre[None])[0, 0]
            value = float(model.warps[0].inverse(np.array(doubted)))
            self.standing = (0.0, value)
            is_useless = cv == 0 and max(step.predicted, step.noise) <= self.tolerance
            self.has_settled = is_useless
            self.is_blurred = step.noise > _BLURRED * self.tolerance
            is_hopeless = value - self.rival > _HOPE * (step.predicted + step.noise)
            is_idle = (is_hopeless or self.is_noise_limited) and not step.is_safe
        is_useless = is_useless or sites.holds(step.u)
        if sites.is_beside_a_failure(step.u, _APART_FROM_FAILURES * step.length):
            self.radius = max(min(self.radius, step.length) / 2, _LEAST_RADIUS)
            return True, is_idle
        return is_useless, is_useless or is_idle

    def _probe(
        self,
        sites: Sites,
        model: Model,
        step: Step,
        pending: list[Floats],
        random_state: np.random.Generator,
    ) -> Floats | None:
        """Of some rows nearby, the one that tells most about the gradient of the Lagrangian.

        While no step pays, the radius follows the probes: inwards for exact values, and outwards
        until the signal stands out from the noise.
        """
        coordinates, x = model.coordinates, sites.points.X[model.rows[0]]
        factors = _IDLE_PROBE_RADII if self._idle else _PROBE_RADII
        radii = self.radius * random_state.choice(factors, _PROBES * coordinates.is_real.any())
        moves = random_state.standard_normal((len(radii), coordinates.n)) * coordinates.is_real
        moves *= (radii / np.linalg.norm(moves, axis=1))[:, None]
        moves *= np.where(np.abs(model.centre + moves - 0.5) > 0.5, -1, 1)
        X = coordinates.rows(model.centre + moves, x)
        if len(coordinates.domain.discrete):
            X = np.vstack([X, neighbours(coordinates.domain, x, random_state)[:_PROBES]])
        U, asked = coordinates.of(X), coordinates.of(np.reshape(pending, (-1, len(x))))
        worth = model.slope_information(U, asked[-_PROBES:], step.prices) * model.validity(U)
        worth *= sites.validity(U)
        for row in np.argsort(-worth, kind="stable"):
            if not (sites.holds(U[row]) or (asked == U[row]).all(axis=1).any()):
                if self._idle and row < len(radii) and not pending:
                    self.radius = float(np.clip(radii[row], _LEAST_RADIUS, 1.0))
                return np.asarray(X[row])
        return None

    def learn(self, ticket: Ticket, point: Points) -> None:
        step, centre = ticket.step, self.centre
        if step is None or centre is None or ticket.centre is None:
            self.centre = None if point.failed[0] else point
            return
        # As in Sun and Nocedal (arXiv 2201.00973), a loss within the noise is no failure.
        merit, allowance = step.merit.of(values_of(point)[0]), 2 * step.noise
        is_current = np.array_equal(ticket.centre.X, centre.X)
        standard = step.before if is_current else step.merit.of(values_of(centre)[0])
        if ticket.is_probe:
            self.centre = point if merit < standard - allowance else centre
            return
        is_repaired = point.feasible[0] > centre.feasible[0] and step.predicted <= self.tolerance
        if merit < standard + allowance * is_current or is_repaired:
            self.centre = point
        elif not is_current:
            return
        self._n_infeasible = 0 if point.feasible[0] else self._n_infeasible + step.is_safe
        if step.is_safe and point.feasible[0]:  # it need not gain
            return
        gain = step.before - merit
        self.fall += gain if gain > 0 and not step.restores else 0.0
        self.n_short_steps += (
            0 < step.length < _SHORT and step.predicted > _MATTERS * self.tolerance
        )
        if gain > max(self.tolerance, allowance) and not ticket.is_idle:
            self._idle = 0
        ratio = (gain + allowance) / (max(step.predicted, 0) + allowance + 1e-300)
        if point.failed[0]:  # which says where the boundary is, and nothing against the models
            self.radius = max(_SHRINKING_ON_FAILURE * self.radius, _LEAST_RADIUS)
        else:
            self._resize(ratio, step.length or self.radius)

    def _resize(self, ratio: float, length: float) -> None:
        self.is_trusted = ratio > _GOOD
        if ratio < _POOR:
            self._failures += 1
            self._owes_probe |= self._failures % _FAILURES_FOR_A_PROBE == 0
            n = len(self.modeller.coordinates.domain.free)
            self.radius = max(_SHRINKING ** (1 / n), _FASTEST_SHRINKING) * min(
                self.radius, 2 * length
            )
        else:
            self._failures = 0
            if self.is_trusted:
                self.radius = max(self.radius, 2 * length)
            if not self.is_noise_limited:
                self.radius = min(self.radius, _MOST_RADII * length)
        self.radius = float(np.clip(self.radius, _LEAST_RADIUS, 1.0))
        self._idle += self.radius == _LEAST_RADIUS
