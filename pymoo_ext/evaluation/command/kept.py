"""Which evaluations' folders stay: the best designs', and the latest failures' up to a size."""

import contextlib
import hashlib
import json
import os
import shutil
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_ext.core.violation import EQ_TOL, total_violation
from pymoo_ext.evaluation.attempts import Outcome, with_folder
from pymoo_ext.evaluation.command.task import Task

DESIGN = "pymoo-ext-design.json"
_STANDING, _BEST = "pymoo-ext-standing.json", "best"

_settling = threading.Lock()


class KeptFolders:
    """All that it knows is on the disk, where later runs and other processes find it.

    Args:
        is_fresh: Whether the best folders of earlier runs count for nothing.
    """

    def __init__(self, task: Task, is_fresh: bool) -> None:
        self._task, self._since = task, time.time() if is_fresh else 0.0
        self._model = hashlib.sha256(ascii((task.digest, task.aims)).encode()).hexdigest()[:16]
        self._sizes: dict[Path, int] = {}

    def failure(self, folder: Path, reason: str) -> Outcome:
        """With the name that its folder will have."""
        is_kept = self._task.keeps_all or self._task.kept_bytes > 0
        return Outcome(
            failure=with_folder(reason, _renamed(folder, "failed")) if is_kept else reason
        )

    def settle(self, folder: Path, design: dict[str, Any], outcome: Outcome) -> None:
        """Rename a finished evaluation's folder, or remove it."""
        has_failed, unwanted = outcome.failure is not None, [folder]
        with _settling, contextlib.suppress(OSError):
            if self._task.keeps_all:
                unwanted = []
                folder.rename(_renamed(folder, "failed" if has_failed else "done"))
            elif has_failed and self._task.kept_bytes > 0:
                _trim(folder, self._task.kept_bytes)
                os.utime(folder.rename(_renamed(folder, "failed")))
                unwanted = self._beyond_limit("failed-*")
            elif not has_failed:
                self._keep_if_best(folder, design, outcome)
        for path in unwanted:
            shutil.rmtree(path, ignore_errors=True)

    def folder_of(self, design: dict[str, Any]) -> Path | None:
        """The latest that holds this design's successful run."""
        folders = [*self._task.folder.glob(f"{_BEST}*"), *self._task.folder.glob("done-*")]
        found = [folder for folder in folders if _content(folder / DESIGN) == design]
        return max(found, key=_modified, default=None)

    def _keep_if_best(self, folder: Path, design: dict[str, Any], outcome: Outcome) -> None:
        F, G, H = (outcome.out[key] for key in "FGH")
        own, beaten = [total_violation(F, G, H, EQ_TOL).item(), *F[0].tolist()], []
        for path in self._task.folder.glob(f"{_BEST}*"):
            if (other := _content(path / _STANDING)) is None:
                continue  # a folder of the user's
            is_stale = other["model"] != self._model or other["time"] < self._since
            if is_stale or _content(path / DESIGN) == design:
                beaten.append(path)
            elif _is_as_good(other["values"], own):
                return
            elif _is_as_good(own, other["values"]):
                beaten.append(path)
        standing = {"model": self._model, "time": time.time(), "values": own}
        (folder / _STANDING).write_text(json.dumps(standing))
        for path in beaten:
            shutil.rmtree(path, ignore_errors=True)
        if F.size == 1:
            folder.rename(folder.with_name(_BEST))
            return
        folder.rename(_renamed(folder, _BEST))
        for path in self._beyond_limit(f"{_BEST}-*", n_spared=1):
            shutil.rmtree(path, ignore_errors=True)

    def _beyond_limit(self, pattern: str, n_spared: int = 0) -> list[Path]:
        """The oldest of these folders, without which the others fit."""
        ours = [path for path in self._task.folder.glob(pattern) if (path / DESIGN).exists()]
        ours.sort(key=_modified, reverse=True)
        for path in ours:
            if path not in self._sizes:
                self._sizes[path] = sum(_file_sizes(path).values())
        totals = np.cumsum([self._sizes[path] for path in ours])
        excess = ours[max(n_spared, int((totals <= self._task.kept_bytes).sum())) :]
        for path in excess:
            del self._sizes[path]
        return excess


def _is_as_good(one: list[float], other: list[float]) -> bool:
    """Each is a violation and then the objectives."""
    if one[0] != other[0] or one[0] > 0:
        return one[0] <= other[0]
    return all(a <= b for a, b in zip(one, other, strict=True))


def _content(path: Path) -> Any:
    with contextlib.suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    return None


def _modified(path: Path) -> int:
    with contextlib.suppress(OSError):
        return path.stat().st_mtime_ns
    return 0


def _file_sizes(folder: Path) -> dict[Path, int]:
    paths = [Path(root, name) for root, _, names in os.walk(folder) for name in names]
    return {path: path.lstat().st_size for path in paths}


def _trim(folder: Path, most: float) -> None:
    """A folder that is too large by itself loses its largest files."""
    sizes = _file_sizes(folder)
    total = sum(sizes.values())
    for path in sorted(sizes, key=sizes.__getitem__, reverse=True):
        if total > most and path.name != DESIGN:
            path.unlink()
            total -= sizes[path]


def _renamed(folder: Path, state: str) -> Path:
    return folder.with_name(state + folder.name.removeprefix("running"))
