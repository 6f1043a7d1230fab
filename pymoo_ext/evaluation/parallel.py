"""`ParallelProblem`: any problem, with its points evaluated side by side, apart, or both."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, Executor, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Self

import numpy as np

from pymoo_ext.core.arrays import Array
from pymoo_ext.description.outputs import outputs_of
from pymoo_ext.description.seeds import FIRST_SEED, ROW_SEEDS
from pymoo_ext.description.wrapper import ProblemWrapper
from pymoo_ext.evaluation.attempts import (
    EvaluationFailed,
    Fallible,
    Keeper,
    Outcome,
    Prepaid,
    is_attempted_directly,
    is_setup_error,
    reason_of,
)
from pymoo_ext.evaluation.cluster import EmptyClusterWatch
from pymoo_ext.evaluation.launch_client import INTERRUPT_SECONDS
from pymoo_ext.evaluation.portable import PortableProblem, bare, content_of
from pymoo_ext.evaluation.workers import TimedOut, WorkerDied

log = logging.getLogger("pymoo_ext")
_calling_back = threading.Lock()


def batch_of(x: Any) -> Array:
    """One point in a problem's own form, as a batch."""
    return np.array([x], dtype=object if isinstance(x, dict) else None)


def _attempt(
    portable: PortableProblem, x: Any, keep: Keeper | None, catches: bool, args: Any, kwargs: Any
) -> Outcome:
    problem = bare(portable.problem)
    if is_attempted_directly(problem):
        outcome: Outcome = problem.attempt(x, keep, *args, **kwargs)
        return outcome
    outcome = _caught(portable, batch_of(x), catches, args, kwargs)
    if keep is not None:
        keep(outcome)
    return outcome


def _caught(portable: PortableProblem, X: Array, catches: bool, args: Any, kwargs: Any) -> Outcome:
    shapes = portable.shapes
    try:
        with shapes.watching() if shapes.learns_from(len(X)) else contextlib.nullcontext():
            out = outputs_of(bare(portable.problem), X, *args, **kwargs)
        return Outcome(out, warning=shapes.suspicion)
    except (Exception, SystemExit) as error:
        if not catches or is_setup_error(error):
            raise
        return Outcome(failure=reason_of(error))


def _lost(death: WorkerDied) -> Outcome:
    return Outcome(failure=f"its process died ({death.how})")


class ParallelProblem(Fallible, ProblemWrapper):
    """Evaluates up to `n` points at a time, each by a thread that waits for the executor.

    Args:
        executor: Without one, those threads do the work, which suits a `CommandProblem`.
        catches: Whether an exception, an exit or the death of a worker is a failed evaluation.
            A time-out always is.
    """

    def __init__(
        self, portable: PortableProblem, n: int, executor: Executor | None, catches: bool
    ) -> None:
        Fallible.__init__(self)
        ProblemWrapper.__init__(self, portable.problem)
        self.elementwise, self.elementwise_runner = True, Threads(n)
        self.replace_nan_values_by = portable.problem.replace_nan_values_by
        self._portable, self._executor, self._catches = portable, executor, catches
        self._is_interrupted = self._has_warned = False
        self._cluster = EmptyClusterWatch(executor)

    def attempt(self, x: Any, keep: Keeper | None, /, *args: Any, **kwargs: Any) -> Outcome:
        seed = int(kwargs.get(ROW_SEEDS, [FIRST_SEED])[0])
        if isinstance(self.problem, Prepaid) and (paid := self.problem.take_prepaid(x, seed)):
            return Outcome({key: values[None] for key, values in paid.items()})
        callback = self.problem.callback
        call = (self._portable, x, None if callback else keep, self._catches, args, kwargs)
        outcome = _attempt(*call) if self._executor is None else self._away(self._executor, call)
        if outcome.warning is not None:
            with _calling_back:
                if not self._has_warned:
                    log.warning(
                        "%s The values are right only for one point at a time.", outcome.warning
                    )
                self._has_warned = True
        if callback is not None and outcome.failure is None:
            with _calling_back:
                callback(batch_of(x), outcome.out)
        return outcome

    def _away(self, executor: Executor, call: tuple[Any, ...]) -> Outcome:
        future = executor.submit(_attempt, *call)
        try:
            while not future.done():
                if self._is_interrupted:
                    raise InterruptedError("The evaluation was given up.")
                if not wait([future], INTERRUPT_SECONDS).done:
                    self._cluster.look()
            return future.result()
        except TimedOut as error:
            return Outcome(failure=f"no result within {error.seconds:g} seconds")
        except WorkerDied as death:
            if self._is_interrupted or not self._catches:
                raise
            return _lost(death)
        finally:
            future.cancel()

    def unclaimed(self, journal: Path) -> Iterator[tuple[Any, Outcome]]:
        return self.problem.unclaimed(journal) if is_attempted_directly(self.problem) else iter(())

    def interrupt(self) -> None:
        self._is_interrupted = True
        inner = self.problem
        while isinstance(inner, ProblemWrapper):
            inner = inner.problem
        if isinstance(inner, Fallible):
            inner.interrupt()

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self  # `save_history` copies at every step

    def __reduce__(self) -> tuple[Any, ...]:
        """Its threads and its executor stay, so a pickle holds the problem alone."""
        return content_of, (self._portable,)


class RemoteBatches(ProblemWrapper):
    """A vectorised problem whose batches go whole to a worker, for a journal that catches errors.

    An exit or a crash arrives as an exception, so the journal seeks its point as for any other.
    """

    def __init__(self, portable: PortableProblem, executor: Executor) -> None:
        super().__init__(portable.problem)
        self.callback = portable.problem.callback
        self._portable, self._executor = portable, executor

    def _evaluate(self, X: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        future = self._executor.submit(_caught, self._portable, X, True, args, kwargs)
        while not future.done():
            wait([future], INTERRUPT_SECONDS)
        try:
            outcome = future.result()
        except WorkerDied as death:
            outcome = _lost(death)
        if outcome.failure is not None:
            raise EvaluationFailed(outcome.failure)
        out.update(outcome.out)

    def __reduce__(self) -> tuple[Any, ...]:
        return content_of, (self._portable,)


class Threads:
    """pymoo's kind of runner, on `n` threads. The first exception ends the wait."""

    def __init__(self, n: int) -> None:
        self.n, self.pool = n, ThreadPoolExecutor(n, "pymoo-ext evaluation")

    def __call__(self, function: Callable[[Any], Any], points: Iterable[Any]) -> list[Any]:
        points = list(points)
        if len(points) == 1 or self.n == 1:
            return list(map(function, points))
        waiting = futures = [self.pool.submit(function, point) for point in points]
        while waiting:
            done, rest = wait(waiting, INTERRUPT_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()
            waiting = list(rest)
        return [future.result() for future in futures]
