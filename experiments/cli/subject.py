"""What `solve` is asked to solve: a name, an object of the user's, or a task file."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem

from pymoo_ext import Journal
from pymoo_ext.evaluation.command.problem import CommandProblem
from pymoo_ext.evaluation.portable import PortableProblem, bare
from pymoo_ext.experiments.catalogue.copies import tie_to_this_process
from pymoo_ext.experiments.catalogue.problems import ProblemEntry
from pymoo_ext.experiments.catalogue.specs import Spec
from pymoo_ext.experiments.catalogue.user_code import load_module
from pymoo_ext.experiments.cli.function_subject import (
    function_problem,
    objective_named,
    typed_design,
)
from pymoo_ext.experiments.cli.request import Request, is_task
from pymoo_ext.experiments.errors import UsageError
from pymoo_ext.functions.problem import FunctionProblem
from pymoo_ext.functions.statement import note_of


def only(entries: list[Any]) -> Any:
    if len(entries) > 1:
        raise UsageError("`solve` takes one problem and one algorithm. `compare` takes several.")
    return entries[0]


@dataclass
class Subject:
    """`entry` is None for a task file.

    Attributes:
        guess: The design that was typed, or that a function starts from.
    """

    label: str
    problem: Problem
    entry: ProblemEntry | None
    seed: int
    guess: Any = None

    @classmethod
    def of(cls, request: Request) -> "Subject":
        name, seed, timeout = request.problem, request.seed, request.timeout
        entry = None if is_task(name) else only(ProblemEntry.listed(name))
        if entry is not None and objective_named(entry.origin) is not None:
            function = function_problem(
                entry.origin, request.x0, request.bounds, request.maximize, seed=seed,
                journal=request.journal, timeout=timeout,
            )  # fmt: skip
            return cls(entry.label, function, entry, seed, function.start)
        if request.bounds is not None or request.maximize:
            raise UsageError(f"--bounds and --maximize are for a plain function, unlike {name}.")
        if entry is None:
            is_resumed = request.journal is not None and request.journal.exists()
            problem = CommandProblem(name, timeout=timeout, fresh=not is_resumed)
        else:
            problem = entry.build(seed)
        guess = None if request.x0 is None else typed_design(request.x0, problem)
        return cls(name if entry is None else entry.label, problem, entry, seed, guess)

    def portable(self, will_travel: bool) -> PortableProblem:
        """Workers load the user's code. If the problem cannot travel whole, each makes its own."""
        if self.entry is None or not will_travel:
            return PortableProblem(self.problem)
        spec, is_made = self.entry.origin, not isinstance(self.problem, FunctionProblem)
        is_tied = is_made and tie_to_this_process(bare(self.problem)) is not None
        return PortableProblem(
            self.problem,
            partial(load_module, spec.source, spec.code) if spec.source else None,
            partial(self.entry.build, self.seed) if is_tied else None,
        )

    def journal(self, path: Path, tag: str | None, on_error: str, early_failures: int) -> Journal:
        # Other options make another model. Other code may give the same values, so it is checked.
        if self.entry is not None:
            tag = tag or str(Spec("", self.entry.origin.options)).lstrip(":") or None
        note = note_of(self.problem) if isinstance(self.problem, FunctionProblem) else None
        return Journal(
            self.problem, path, tag=tag, on_error=on_error, early_failures=early_failures, note=note
        )
