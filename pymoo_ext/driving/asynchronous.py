"""The loop in which no worker waits for another."""

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_ext.description.outputs import outputs_of
from pymoo_ext.description.seeds import with_seeds
from pymoo_ext.evaluation.launch_client import INTERRUPT_SECONDS
from pymoo_ext.evaluation.parallel import batch_of


def can_run_asynchronously(algorithm: Algorithm) -> bool:
    return hasattr(algorithm, "ask_points")


def asynchronous_steps(algorithm: Algorithm, threads: Executor, n: int) -> Iterator[None]:
    """Keep `n` evaluations under way, and pause after each answer.

    Those that are under way when the algorithm stops have been paid for, so it is told of them.
    """
    pending: dict[Future[dict[str, Any]], Any] = {}
    while True:
        if algorithm.has_next() and len(pending) < n:
            for ticket, x in algorithm.ask_points(n - len(pending)):
                seed = algorithm.seed_of(ticket)
                pending[threads.submit(_outputs, algorithm.problem, x, seed)] = ticket
        if not pending:
            return
        done = wait(pending, INTERRUPT_SECONDS, FIRST_COMPLETED).done
        for future in sorted(done, key=lambda future: future.exception() is not None):
            algorithm.tell_point(pending.pop(future), future.result())
            yield


def _outputs(problem: Problem, x: Any, seed: int | None) -> dict[str, Any]:
    kwargs = with_seeds({}, None if seed is None else np.array([seed]))
    return {key: value[0] for key, value in outputs_of(problem, batch_of(x), **kwargs).items()}
