"""How a problem gets to the process that evaluates it."""

import pickle
import secrets
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

import cloudpickle
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from pymoo_ext.description.shapes import ShapeWatch

_MOST_UNPACKED = 4

_unpacked: dict[str, "PortableProblem"] = {}
_packing = threading.Lock()


class PortableProblem:
    """A problem on its way to workers. A thread gets it as it is, and a process unpacks it once.

    Args:
        prepare: Called in the process first, as to load the code that the problem needs.
        rebuild: Makes the problem anew there, if it cannot travel whole.
    """

    def __init__(
        self,
        problem: Problem,
        prepare: Callable[[], object] | None = None,
        rebuild: Callable[[], Problem] | None = None,
    ) -> None:
        self.problem, self.prepare, self.rebuild = problem, prepare, rebuild
        self._packed: tuple[str, bytes, bytes] | None = None

    @cached_property
    def shapes(self) -> ShapeWatch:
        """Each process watches the outputs that it computes."""
        return ShapeWatch(self.problem)

    def __reduce__(self) -> tuple[Any, ...]:
        with _packing:
            if self._packed is None:
                content = cloudpickle.dumps(self.rebuild or bare(self.problem))
                self._packed = secrets.token_hex(), cloudpickle.dumps(self.prepare), content
        return _unpack, self._packed


def _unpack(key: str, preparation: bytes, content: bytes) -> PortableProblem:
    if key not in _unpacked:
        if prepare := pickle.loads(preparation):
            prepare()
        found = pickle.loads(content)
        for old in list(_unpacked)[:-_MOST_UNPACKED]:
            _unpacked.pop(old, None)
        _unpacked[key] = PortableProblem(found if isinstance(found, Problem) else found())
    return _unpacked[key]


def bare(problem: Problem) -> Problem:
    """The problem without its runner and its callback, which belong to the calling process."""
    if problem.callback is None and type(problem.elementwise_runner) is LoopedElementwiseEvaluation:
        return problem
    twin = object.__new__(type(problem))
    vars(twin).update(
        vars(problem), callback=None, elementwise_runner=LoopedElementwiseEvaluation()
    )
    return twin


def content_of(portable: PortableProblem) -> Problem:
    return portable.problem
