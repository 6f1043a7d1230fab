"""Learning how long a task's tables are, which a pymoo problem must know from the start."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pymoo_ext.evaluation.attempts import EvaluationFailed
from pymoo_ext.evaluation.command.layout import unknown_sizes
from pymoo_ext.evaluation.command.runner import Read
from pymoo_ext.evaluation.command.task import Task

_FILE = "pymoo-ext-sizes.json"


@dataclass
class FirstRuns:
    """
    Attributes:
        designs: Those that were run until one succeeded, now or by an earlier run.
        paid: The folder and outputs of each that was run now.
    """

    sizes: dict[str, int] = field(default_factory=dict)
    designs: list[dict[str, Any]] = field(default_factory=list)
    paid: list[tuple[Path, Read]] = field(default_factory=list)


def first_runs(
    task: Task,
    candidates: Iterable[dict[str, Any]],
    run: Callable[[dict[str, Any]], tuple[Path, Read]],
    is_fresh: bool,
) -> FirstRuns:
    """None are needed if the task states every size, or an earlier run has left them."""
    first, path = FirstRuns(), task.folder / _FILE
    if not (unknown := unknown_sizes(task)):
        return first
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        if not is_fresh and (stored := json.loads(path.read_bytes()))["rules"] == _rules(task):
            return FirstRuns({name: stored["sizes"][name] for name in unknown}, stored["designs"])
    for design in candidates:
        folder, read = run(design)
        first.designs.append(design)
        first.paid.append((folder, read))
        if isinstance(read, dict):
            first.sizes = {name: len(read[name]) for name in unknown}
            stored = {"rules": _rules(task), "digest": task.digest, "sizes": first.sizes}
            path.write_text(json.dumps(stored | {"designs": first.designs}))
            break
    return first


def why_unknown(task: Task, reasons: list[str]) -> EvaluationFailed:
    return EvaluationFailed(
        f"The size of {unknown_sizes(task)[0]} is not stated, and all {len(reasons)} designs that "
        f"were run to learn it failed. Try `pymoo-ext check {task.file}`. The first error was "
        f"{reasons[0]}."
    )


def doubt_sizes(task: Task) -> None:
    """After a table of another length: if the model has changed, the next run learns them anew."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        if json.loads((task.folder / _FILE).read_bytes())["digest"] != task.digest:
            (task.folder / _FILE).unlink()


def _rules(task: Task) -> str:
    """Not the templates, so that an edited comment costs no further run."""
    variables = task.names.variables
    kinds = {name: vars(kind) for name, kind in variables.kinds.items()}
    rules = (task.names.readings, list(task.names.cases), kinds, variables.start)
    return hashlib.sha256(ascii(rules).encode()).hexdigest()[:16]
