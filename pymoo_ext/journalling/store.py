"""The evaluations that a journal holds and believes, as rows, points and designs."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_ext.core.arrays import Array, Floats
from pymoo_ext.core.points import Points
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.core.violation import EQ_TOL
from pymoo_ext.description.wrapper import ProblemWrapper
from pymoo_ext.evaluation.attempts import is_attempted_directly
from pymoo_ext.journalling.arguments import Arguments
from pymoo_ext.journalling.calls import Caller, slots_of
from pymoo_ext.journalling.file import JournalFile
from pymoo_ext.journalling.lines import Evaluation, as_points
from pymoo_ext.journalling.state import JournalState, bookkeeping

log = logging.getLogger("pymoo_ext")


class Store(ProblemWrapper):
    """The side of a `Journal` that faces its file. Checks and answers need no more of it."""

    path: Path
    on_error: str
    _header: dict[str, Any]
    _remarks: dict[str, Any]
    _space: SearchSpace | None
    _state: JournalState

    def _open(self) -> JournalFile:
        state = self._state
        if state.file is None:
            state.file = JournalFile(self.path, self._header, self._remarks)
            _, stored, state.runs = state.file.stored
            if not state.file.is_new:
                stored += self._recovered(stored)
            self._believe(stored)
            stored.clear()
            if n_errors := len(state.errors()):
                log.warning(
                    '%s holds %d point(s) that failed; on_error="retry" evaluates them again.',
                    self.path.name,
                    n_errors,
                )
        return state.file

    def _believe(self, stored: list[Evaluation]) -> None:
        """Serve those of the present revision, and no others."""
        state = self._state
        stored = [e for e in stored if e.revision == state.revision]
        state.known, state.set_aside, state.has_succeeded = {}, [], False
        reports_failures = getattr(self.problem, "reports_failures", False)
        if self.on_error == "retry" or (self.on_error == "raise" and not reports_failures):
            state.set_aside = [e for e in stored if e.error is not None]
            stored = [e for e in stored if e.error is None]
        self._remember(stored)
        if not state.has_succeeded:  # the model was broken, and may since have been repaired
            state.known.clear()

    def _recovered(self, stored: list[Evaluation]) -> list[Evaluation]:
        """Write down what was finished between a run's last line and its death."""
        if not is_attempted_directly(self.problem):
            return []
        caller = self._caller(Arguments((), {}))
        state, found = self._state, []
        written = {e.x.tobytes() for e in stored if e.revision == state.revision}
        for x, outcome in self.problem.unclaimed(self.path):
            writer = caller.writer(slots_of(self._rows([x]), [0])[0])
            if writer.slot["x"].tobytes() not in written:
                writer.write(outcome)
                found.append(evaluation := writer.evaluation(outcome))
                evaluation.run, evaluation.revision = len(state.runs), state.revision
        return found

    def _remember(self, evaluations: Iterable[Evaluation]) -> None:
        state = self._state
        for evaluation in evaluations:
            state.known[evaluation.key] = evaluation
            state.arguments = evaluation.arguments
            if not state.has_succeeded:
                state.has_succeeded = not self._points([evaluation]).failed[0]

    def _rows(self, X: Any) -> Floats:
        if self._space is None or np.asarray(X).dtype != object:
            return np.array(X, float)
        return self._space.encode(X)

    def _caller(self, arguments: Arguments) -> Caller:
        return Caller(self.problem, self.path, self._header, self.on_error != "raise", arguments)

    def _points(self, evaluations: list[Evaluation], eq_tol: float = EQ_TOL) -> Points:
        return as_points(evaluations, self._header, eq_tol)

    def _evaluations(self) -> list[Evaluation]:
        self._open()
        with bookkeeping:
            return [e for e in self._state.known.values() if e.arguments == self._state.arguments]

    def _designs(self, X: Floats) -> Array:
        if self._space is not None:
            return self._space.decode(X)
        is_integer = self.vtype in (int, bool) and (np.rint(X) == X).all()
        return X.astype(self.vtype if is_integer else X.dtype)

    def _individuals(self, points: Points) -> Population:
        rows = zip(self._designs(points.X), points.F, points.G, points.H, strict=True)
        return Population(
            [Individual(X=x, F=F, G=G, H=H, evaluated=set("FGH")) for x, F, G, H in rows]
        )
