"""Who evaluates a run's points: this thread, several threads, local processes or an executor."""

import contextlib
import os
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace

from pymoo.core.problem import Problem

from pymoo_ext.evaluation.attempts import EARLY_FAILURES
from pymoo_ext.evaluation.command.problem import CommandProblem
from pymoo_ext.evaluation.parallel import ParallelProblem, RemoteBatches
from pymoo_ext.evaluation.portable import PortableProblem
from pymoo_ext.evaluation.workers import MOST_WORKERS, Workers
from pymoo_ext.support.options import check_choice, check_flag, check_integer, check_number

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_ENDING_POLL_SECONDS = 0.05
_ENDING_POLLS = 200


@dataclass(frozen=True)
class Execution:
    """The options of `drive` that say where and how points are evaluated."""

    workers: int = 1
    executor: Executor | None = None
    asynchronous: bool = False
    timeout: float | None = None
    on_error: str = "raise"
    early_failures: int = EARLY_FAILURES

    def __post_init__(self) -> None:
        check_integer("workers", self.workers, 1, MOST_WORKERS)
        check_flag("asynchronous", self.asynchronous)
        check_choice("on_error", self.on_error, ("raise", "fail", "retry"))
        if not isinstance(self.executor, Executor | None):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor, not {self.executor!r}. Of a Dask "
                "client, give client.get_executor(pure=False)."
            )
        if self.timeout is not None:
            check_number("timeout", self.timeout, 0, 1e9, open_low=True)

    @property
    def is_idle(self) -> bool:
        """Whether a plain call in this thread does all that is asked."""
        is_plain = self.workers == 1 and self.on_error == "raise" and not self.asynchronous
        return is_plain and self.executor is None and self.timeout is None

    @contextlib.contextmanager
    def working_on(self, portable: PortableProblem, is_caught: bool) -> Iterator[Problem]:
        """A stand-in for the problem. Leaving the block ends every evaluation under way.

        Args:
            is_caught: Whether a journal will turn the stand-in's exceptions into failures.
        """
        problem, executor = portable.problem, self.executor
        is_command = isinstance(problem, CommandProblem)
        if self.timeout is not None and (is_command or executor is not None):
            raise ValueError(
                "Give timeout to the CommandProblem or the executor, which enforce it."
            )
        if self.is_idle:
            yield problem
            return
        with contextlib.ExitStack() as stack:
            if executor is None and not is_command:
                executor = stack.enter_context(self._processes())
                if (
                    is_caught
                    and not problem.elementwise
                    and replace(self, on_error="raise").is_idle
                ):
                    yield RemoteBatches(portable, executor)
                    return
            stand_in = ParallelProblem(portable, self.workers, executor, self.on_error != "raise")
            stand_in.early_failures = self.early_failures
            stand_in.reports_failures = (
                is_command or self.on_error != "raise" or bool(self.timeout or self.executor)
            )
            stack.callback(_end, stand_in)
            yield stand_in

    def _processes(self) -> Workers:
        """They share the cores between their libraries' threads."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        limits = dict.fromkeys(_THREAD_LIMITS, str(max(1, (cores or 1) // self.workers)))
        return Workers(self.workers, timeout=self.timeout, environment=limits)


def _end(problem: ParallelProblem) -> None:
    pool = problem.elementwise_runner.pool
    pool.shutdown(wait=False, cancel_futures=True)
    closing = threading.Thread(target=pool.shutdown, daemon=True)
    closing.start()
    for _ in range(_ENDING_POLLS):  # again and again, as a thread may be about to launch
        problem.interrupt()
        closing.join(_ENDING_POLL_SECONDS)
        if not closing.is_alive():
            return
