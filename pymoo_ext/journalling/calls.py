"""Calling the user's code for new points, and writing down each answer as soon as it comes."""

import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from pymoo_ext.core.arrays import Array, Floats
from pymoo_ext.description.outputs import VALUES, outputs_of
from pymoo_ext.description.seeds import seeded_calls, with_seeds
from pymoo_ext.evaluation.attempts import Outcome, is_attempted_directly, is_setup_error, reason_of
from pymoo_ext.evaluation.parallel import batch_of
from pymoo_ext.journalling.arguments import Arguments
from pymoo_ext.journalling.file import append
from pymoo_ext.journalling.lines import Evaluation, line_of, width_of

_BATCH_METHODS = ("evaluate", "do", "_evaluate_elementwise")


def slots_of(rows: Floats, samples: list[int]) -> Array:
    """Where evaluations belong in a journal: each a point's row, and the number of its sample."""
    slots = np.empty(len(rows), dtype=[("x", float, rows.shape[1:]), ("sample", int)])
    slots["x"], slots["sample"] = rows, samples
    return slots


@dataclass(frozen=True)
class EvaluationWriter:
    """The `Keeper` of one point. It goes wherever the point is evaluated."""

    path: Path
    header: dict[str, Any]
    slot: Array
    digest: str
    host: str

    @property
    def can_write(self) -> bool:
        return socket.gethostname() == self.host and self.path.exists()

    def __call__(self, outcome: Outcome) -> None:
        if self.can_write:
            self.write(outcome)

    def write(self, outcome: Outcome) -> None:
        if not outcome.is_kept:
            append(self.path, line_of(self.evaluation(outcome), self.header))
            outcome.is_kept = True

    def evaluation(self, outcome: Outcome) -> Evaluation:
        if outcome.failure is None:
            return _split(outcome.out, np.array([self.slot]), self.digest)[0]
        values, sample = np.full(width_of(self.header), np.nan), int(self.slot["sample"])
        return Evaluation(self.slot["x"], values, outcome.failure, {}, self.digest, sample)


class Caller:
    """Evaluates one batch. A parallel runner takes it to its workers, which write for themselves.

    Attributes:
        done: The evaluations so far, also if the batch ends in an exception.
    """

    def __init__(
        self,
        problem: Problem,
        path: Path,
        header: dict[str, Any],
        catches: bool,
        arguments: Arguments,
    ) -> None:
        self.problem, self.path, self.header = problem, path, header
        self.catches, self.arguments = catches, arguments
        self.host = socket.gethostname()
        self.done: list[Evaluation] = []

    def evaluate(self, X: Array, slots: Array) -> None:
        """`X` is the points in the problem's own form, and `slots` as the journal keeps them."""
        problem = self.problem
        if is_attempted_directly(problem):
            points = list(zip(X, slots, strict=True))
            self.done = list(problem.elementwise_runner(self._attempt, points))
        elif not problem.elementwise:
            self._together(X, slots)
        elif isinstance(problem.elementwise_runner, LoopedElementwiseEvaluation):
            self._one_by_one(X, slots)
        elif all(getattr(type(problem), m) is getattr(Problem, m) for m in _BATCH_METHODS):
            self._in_workers(X, slots)
        else:  # as in ConstraintsAsPenalty, a worker's values are not the final ones
            self._together(X, slots)

    def writer(self, slot: Array) -> EvaluationWriter:
        return EvaluationWriter(self.path, self.header, slot, self.arguments.digest, self.host)

    def kwargs(self, slots: Array) -> dict[str, Any]:
        """The keywords for one slot or several, with their seeds if they have any."""
        samples = np.atleast_1d(slots["sample"])
        return with_seeds(self.arguments.kwargs, ~samples if (samples < 0).all() else None)

    def _attempt(self, point: tuple[Any, Array]) -> Evaluation:
        writer, arguments = self.writer(point[1]), self.arguments
        outcome = self.problem.attempt(point[0], writer, *arguments.args, **self.kwargs(point[1]))
        writer.write(outcome)
        self.done.append(evaluation := writer.evaluation(outcome))
        return evaluation

    def _one_by_one(self, X: Array, slots: Array) -> None:
        for index in range(len(X)):
            self._together(X[index : index + 1], slots[index : index + 1])

    def _together(self, X: Array, slots: Array) -> None:
        try:
            out = outputs_of(self.problem, X, *self.arguments.args, **self.kwargs(slots))
            evaluations = self._split(out, slots)
        except Exception as error:
            evaluations = [self._failure(slots[0], error)]
            if len(X) > 1:  # find out which points are to blame
                self._one_by_one(X, slots)
                return
        self._write(evaluations)
        self.done += evaluations

    def _in_workers(self, X: Array, slots: Array) -> None:
        points = list(zip(X, slots, strict=True))
        answers = list(self.problem.elementwise_runner(self._in_worker, points))
        self._write([evaluation for evaluation, is_written, _ in answers if not is_written])
        self.done = [evaluation for evaluation, _, _ in answers]
        valid = [i for i, evaluation in enumerate(self.done) if evaluation.error is None]
        if self.problem.callback is not None and valid:
            out = self._after_callback(X[valid], [answers[i][2] for i in valid])
            amended = []
            for i, final in zip(valid, self._split(out, slots[valid]), strict=True):
                if line_of(final, self.header) != line_of(self.done[i], self.header):
                    self.done[i] = final
                    amended.append(final)
            self._write(amended)  # of two lines for a point, the later counts

    def _after_callback(self, X: Array, answers: list[Any]) -> dict[str, Any]:
        """The outputs once pymoo has stacked the workers' answers and called the callback."""
        stand_in = object.__new__(type(self.problem))
        vars(stand_in).update(vars(self.problem), elementwise_runner=lambda f, X: answers)
        return outputs_of(stand_in, X)

    def _in_worker(self, point: tuple[Any, Array]) -> tuple[Evaluation, bool, Any]:
        problem, (x, slot), answer = self.problem, point, None
        try:
            ((_, kwargs),) = seeded_calls(problem, self.kwargs(slot))
            function = problem.elementwise_func(problem, self.arguments.args, kwargs)
            answer = function(x)
            out = {key: np.array([value]) for key, value in answer.items() if value is not None}
            evaluation = self._split(problem._format_dict(out, 1, VALUES), np.array([slot]))[0]
        except Exception as error:
            evaluation = self._failure(slot, error)
        if can_write := self.writer(slot).can_write:
            self._write([evaluation])
        return evaluation, can_write, answer

    def _failure(self, slot: Array, error: Exception) -> Evaluation:
        """Raises the error again, unless it counts as a failed evaluation."""
        if not self.catches or is_setup_error(error):
            raise error
        return self.writer(slot).evaluation(Outcome(failure=reason_of(error)))

    def _write(self, evaluations: list[Evaluation]) -> None:
        if evaluations:
            append(self.path, b"".join(line_of(one, self.header) for one in evaluations))

    def _split(self, out: dict[str, Any], slots: Array) -> list[Evaluation]:
        return _split(out, slots, self.arguments.digest)


def evaluated_aside(caller: Caller, x: Any, slot: Array) -> Evaluation:
    """One point, of which nothing is written: its stored line must not be superseded."""
    problem, args, kwargs = caller.problem, caller.arguments.args, caller.kwargs(slot)
    try:
        if is_attempted_directly(problem):
            outcome = problem.attempt(x, None, *args, **kwargs)
        else:
            outcome = Outcome(outputs_of(problem, batch_of(x), *args, **kwargs))
    except Exception as error:
        return caller._failure(slot, error)
    return caller.writer(slot).evaluation(outcome)


def _split(out: dict[str, Any], slots: Array, digest: str) -> list[Evaluation]:
    values = np.concatenate([np.asarray(out[key], dtype=float) for key in VALUES], axis=1)
    others = {key: np.asarray(value) for key, value in out.items() if key not in VALUES}
    extras = {
        key: value.astype(float)
        for key, value in others.items()
        if value.dtype.kind in "fiub" and value.shape[:1] == (len(slots),)
    }
    return [
        Evaluation(x, values[i], None, {k: np.asarray(v[i]) for k, v in extras.items()}, digest, n)
        for i, (x, n) in enumerate(zip(slots["x"], slots["sample"].tolist(), strict=True))
    ]
