"""The local model of a fit: each residual is modelled, and the objective follows from them."""

import numpy as np

from pymoo_ext.answer.uncertainty import Sensitivity
from pymoo_ext.core.arrays import Floats
from pymoo_ext.search.local.curvature import Curvature
from pymoo_ext.search.local.damping import LEEWAY, damped_step
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.local.pinch import Step
from pymoo_ext.search.local.quadratic_model import Model, Plan, Program
from pymoo_ext.search.local.tensor_model import TensorModel

_PASSES, _ROBUST_PASSES = 4, 8
_SETTLED = 0.02  # of a step: a pass that changes it by less is the last
_CREDIBLE = 0.1  # of the gain that the slopes alone promise
_WILD = 100.0  # times the objective: so bad a point says nothing of the curvature here
_SIZES_WIDE, _LEAST_SCALE = 4.0, 0.1
_SHORT_STEP, _CLEAR = 1e-3, 1e-4  # in the unit box, and of the objective
_ABOVE_DOUBT, _MOST_DOUBT, _ANCHORING = 3.0, 1e-6, 0.1  # the last two of a parameter's effect
_RESOLUTION = 10.0  # difference steps
_ROUNDING = float(np.finfo(float).eps)


class GaussNewton(Model):
    """The frame's values end with the weighted residuals, whose slopes give the Hessian.

    Attributes:
        is_measured: Whether the slopes are from differences at this very point.
        steps: Each variable's difference step, once they have their own.
    """

    steps: Floats | None = None

    def __init__(self, frame: Frame, u: Floats, values: Floats) -> None:
        super().__init__(frame, u, values)
        store = frame.residuals
        assert store is not None
        self.store, self.loss, self._own = store, store.residuals, slice(-store.size, None)
        self.tensor, self.is_measured = TensorModel(u, values), False
        self._sizes = np.abs(frame.rows(u[None])[0, frame.columns])
        self._anchoring = np.zeros((frame.n, frame.n))
        self._scales, self._radius, self._is_bent = np.ones(frame.n), 1.0, False

    # What it learns.

    def measure(self, jacobian: Floats, step: float, errors: Floats | None = None) -> None:
        """Take slopes from differences of at least this step. By default only noise spoils them."""
        frame, own = self.frame, self._own
        self.tensor.anchor_at(self.u, self.values, jacobian, _RESOLUTION * step)
        self.is_measured = True
        self._take(jacobian)
        x = frame.rows(self.u[None])[0]
        if errors is None:
            errors = np.full(frame.n, np.sqrt(self.store.size) * self.residual_noise() / step)
        self._anchoring = self._unseen(errors)
        self.store.see_slopes(
            Sensitivity(
                x,
                frame.columns,
                frame.stretch(x),
                jacobian[own],
                jacobian[1 : own.start],
                errors,
                self.noise[0],
            )
        )

    def _unseen(self, errors: Floats) -> Floats:
        """A Hessian for the directions whose effect is only the slopes' error.

        Steps would follow that error as far as they may, and off the curve of equally good fits.
        """
        frame, jacobian = self.frame, self.jacobian[self._own]
        if frame.domain.has_equalities or frame.excess(self.values).any() or self.multipliers.any():
            return np.zeros((frame.n, frame.n))  # a constraint may need those directions
        effects = np.linalg.norm(jacobian, axis=0)
        units = np.where(effects > 0, effects, np.inf)
        strengths, axes = np.linalg.svd(np.linalg.qr(jacobian / units, mode="r"))[1:]
        doubts = np.minimum(np.linalg.norm(axes * errors / units, axis=1), _MOST_DOUBT)
        is_unseen = np.pad(strengths, (0, len(axes) - len(strengths))) < _ABOVE_DOUBT * doubts
        unseen = axes[is_unseen] * effects
        return np.asarray(_ANCHORING * unseen.T @ unseen)

    def learn(self, u: Floats, values: Floats) -> None:
        """Take a point that was tried, whether or not the descent moves there."""
        if values[0] < _WILD * self.values[0]:
            self.tensor.add(u, values)

    def is_noise(self, u: Floats, values: Floats) -> bool:
        """Whether measured slopes have failed over a step too short for curvature to explain it."""
        step, own = u - self.u, self._own
        if not (self.is_measured and np.abs(step).max() < _SHORT_STEP):
            return False
        expected = self.jacobian[own] @ step
        surprise = values[own] - self.values[own] - expected
        return bool(surprise @ surprise > max(expected @ expected / 4, _CLEAR * self.values[0]))

    def follow_with_frame(self) -> bool:
        old_u, x = self.u, self.frame.rows(self.u[None])[0]
        widths = self.frame.stretch(x)
        if has_moved := super().follow_with_frame():
            growth = self.frame.stretch(x) / widths
            self.tensor.restate(old_u, self.u, growth)
            self._anchoring = self._anchoring * np.outer(growth, growth)
            self.steps = None if self.steps is None else self.steps / growth
        return has_moved

    def _take(self, jacobian: Floats) -> None:
        r, self.jacobian = self.values[self._own], jacobian.copy()
        pulls = self.loss.influences(r) * r
        self.jacobian[0] = 2 * pulls @ jacobian[self._own]
        self.norms = np.sqrt(np.einsum("ij,ij->i", self.jacobian, self.jacobian))
        noise = self.residual_noise()
        self.noise[0] = noise * (2 * np.sqrt(pulls @ pulls) + noise * np.sqrt(len(r)))

    def residual_noise(self) -> float:
        """Of a typical residual: what a survey has found, or else what arithmetic leaves."""
        x = self.frame.rows(self.u[None])[0]
        reach = np.abs(x[self.frame.columns]) / self.frame.stretch(x)
        terms = np.abs(self.jacobian[self._own]) @ reach + np.abs(self.values[self._own])
        return max(float(self.noise[-1]), _ROUNDING * float(np.sqrt(terms @ terms / len(terms))))

    # Its steps.

    def length(self, step: Floats) -> float:
        """At most the radius, which constraints may overrule, so that a rejection shrinks it."""
        return min(float(np.linalg.norm(step / self._scales)), self._radius)

    def replanned(self, plan: Plan, values: Floats, radius: float) -> None:
        """The next secant step is the better line search."""

    def plan(self, radius: float) -> Plan:
        frame, x = self.frame, self.frame.rows(self.u[None])[0]
        # A parameter that is small for its box moves by a share of its own size.
        sizes = np.maximum(self._sizes, np.abs(x[frame.columns]))
        scales = np.clip(_SIZES_WIDE * sizes / frame.stretch(x), _LEAST_SCALE, 1.0)
        self._scales, self._radius = np.where(self._sizes > 0, scales, 1.0), radius
        self.tensor.fit(self.u, radius, self._scales)
        self._take(self.tensor.jacobian(self.u))
        return super().plan(radius)

    def _solution(self, radius: float) -> tuple[Program, Step]:
        """Passes of Gauss-Newton on the secant model, reweighted if the loss is robust."""
        program = self.linearised(self.u, self.values, self.jacobian, LEEWAY * radius, 0.0)
        own, move, found = self._own, np.zeros(self.frame.n), []
        bending = _convex(self.tensor.hessian(np.append(0.0, self.multipliers))) + self._anchoring
        r, jacobian = self.values[own], self.jacobian[own]
        for _ in range(_ROBUST_PASSES if self.loss.is_robust else _PASSES):
            pulls = 2 * jacobian.T * self.loss.influences(r)
            step, matrix = damped_step(
                program, pulls @ jacobian + bending, pulls @ (r - jacobian @ move), self._scales,
                radius,
            )  # fmt: skip
            if step.multipliers is None:
                break
            before, move = move, step.move
            r = self.values[own] + self.tensor.change(self.u, move)[own]
            found.append((float(self.loss.total(r)), step, matrix))
            if not _SETTLED * self.length(move) < self.length(move - before):
                break
            jacobian = self.tensor.jacobian(self.u + move)[own]
        self._is_bent = False
        if found:
            cost, step, matrix = min(found, key=lambda one: one[0])
            straight = self._expected(found[0][1].move)[0]
            self._is_bent = self.values[0] - cost > _CREDIBLE * (self.values[0] - straight)
            _, step, matrix = (cost, step, matrix) if self._is_bent else found[0]
        self.curvature = Curvature(self.frame.n, 1.0)
        self.curvature.matrix = matrix
        return program, step

    def _expected(self, step: Floats) -> Floats:
        """The constraints are taken as linear, as a trial corrects for their curvature."""
        values, own = super()._expected(step), self._own
        if self._is_bent:
            values[own] = self.values[own] + self.tensor.change(self.u, step)[own]
        values[0] = (
            self.values[0] + self.loss.total(values[own]) - self.loss.total(self.values[own])
        )
        return values


def _convex(hessian: Floats) -> Floats:
    if not hessian.any():
        return hessian
    strengths, axes = np.linalg.eigh(hessian)
    return np.asarray(axes * np.maximum(strengths, 0) @ axes.T)
