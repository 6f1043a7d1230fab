"""What an evaluation's folder holds before its program starts."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pymoo_ext.evaluation.command.printout import Printout, tail_of
from pymoo_ext.evaluation.command.readings import MOST_BYTES
from pymoo_ext.evaluation.command.task import Task
from pymoo_ext.support.text import decoded

_MOST_ECHOED_BYTES = 1_000_000


def fill_folder(folder: Path, task: Task, values: Mapping[str, Any]) -> None:
    """Copy the task's files, but for old results within its folders, and write its templates."""
    for name, source in task.copies.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / name)
    named = {folder / name for name in task.copies}
    for reading in task.readings:
        path = folder / reading.file
        is_incidental = path not in named and path.is_file()
        # One that holds no value can do no harm, and the program may need it.
        if is_incidental and reading.occurrences(Printout(tail_of(path, MOST_BYTES))):
            path.unlink()
    for template in task.templates:
        template.write(folder, values)


def given_texts(task: Task, values: Mapping[str, Any]) -> dict[str, str]:
    """The input files that the task names, as the program got them. It may have changed them."""
    outputs, texts = {Path(reading.file) for reading in task.readings}, {}
    for name, source in task.copies.items():
        if source.is_file() and (
            Path(name) in outputs or source.stat().st_size <= _MOST_ECHOED_BYTES
        ):
            texts[name] = tail_of(source, MOST_BYTES)
    return texts | {t.name: decoded(t.content(values), "replace") for t in task.templates}
