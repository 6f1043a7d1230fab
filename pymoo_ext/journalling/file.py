"""A journal's file: its lock, its reading and its appending."""

import codecs
import contextlib
import io
import json
import logging
import os
import threading
import weakref
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock, Timeout

from pymoo_ext.journalling.lines import (
    FORMAT,
    FORMAT_VERSION,
    Evaluation,
    JournalError,
    evaluation_of,
    line_of,
)
from pymoo_ext.journalling.runs import RunRecord, Scales, add_to, revision_of, run_line_of, text_of

log = logging.getLogger("pymoo_ext")
_appending = threading.Lock()  # on Windows, appending is not atomic
_open_here: "weakref.WeakValueDictionary[tuple[int, Path], JournalFile]" = (
    weakref.WeakValueDictionary()
)


class WriteFailed(OSError):
    """Its message names the journal, which the system's own does not when a disk is full."""

    def __str__(self) -> str:
        return f"Cannot write {self.filename}: {self.strerror}."


def append(path: Path, lines: bytes) -> None:
    """Add whole lines and wait for the disk. Lines from several processes do not mix."""
    try:
        with path.open("ab", buffering=0) as file:
            with _appending:
                _write_whole(file, lines)
            os.fsync(file.fileno())
    except OSError as error:
        raise WriteFailed(error.errno, error.strerror or str(error), str(path)) from error


def _write_whole(file: io.FileIO, lines: bytes) -> None:
    """A disk that fills up leaves no torn line, which later lines would turn into damage."""
    n_written = 0
    try:
        while n_written < len(lines):
            n_written += file.write(lines[n_written:])
    except OSError:
        n_torn = n_written - (lines.rfind(b"\n", 0, n_written) + 1)
        with contextlib.suppress(OSError):
            if n_torn and file.tell() == os.fstat(file.fileno()).st_size:
                file.truncate(file.tell() - n_torn)
        raise


class Stored(NamedTuple):
    """All that a journal holds, in the order that it came, and in its latest scales."""

    header: dict[str, Any]
    evaluations: list[Evaluation]
    runs: list[RunRecord]

    def add(self, line: str) -> None:
        """Raises ValueError if the line is not as it was written."""
        try:
            entry = json.loads(line)
        except ValueError:
            entry = None
        if isinstance(entry, dict) and "kind" in entry:
            if isinstance(run_line := run_line_of(entry), Scales):
                self.rescale(run_line.scales)
            elif run_line is not None:
                add_to(self.runs, run_line)
            return
        evaluation = evaluation_of(entry, self.header)
        evaluation.run, evaluation.revision = len(self.runs), revision_of(self.runs)
        self.evaluations.append(evaluation)

    def rescale(self, scales: list[float]) -> None:
        """Convert all values so far, and the header's terms. Raises ValueError if they differ."""
        terms = list(zip(self.header.get("terms", []), scales, strict=True))
        factors = np.array([scale / term["scale"] for term, scale in terms])
        with np.errstate(over="ignore"):
            for evaluation in self.evaluations:
                evaluation.values = evaluation.values * factors
            for run in self.runs:
                run.rescale(factors)
        self.header["terms"] = [term | {"scale": scale} for term, scale in terms]


def read_journal(path: Path) -> Stored:
    """Every whole line. It takes no lock, so a run may be writing the file."""
    lines, last = _lines_of(path.read_bytes(), path)
    stored = _stored_in(lines, _header_in(lines[0] if lines else last, path), path)
    with contextlib.suppress(ValueError):
        stored.add(last)
    return stored


def _lines_of(content: bytes, path: Path) -> tuple[list[str], str]:
    """The lines that a newline ends, and what follows them."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise JournalError(f"{path} is in UTF-16. Save it as UTF-8 to use it as a journal.")
    *lines, last = content.decode("utf-8-sig", errors="replace").split("\n")
    return lines, last


def _header_in(line: str, path: Path) -> dict[str, Any]:
    try:
        stored: dict[str, Any] = json.loads(line)
        is_journal, is_newer = stored["format"] == FORMAT, stored["version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        is_journal = is_newer = False
    if not is_journal:
        raise JournalError(f"{path} is not a journal: line 1 is not a journal's header.")
    if is_newer:
        raise JournalError(f"{path} has format version {stored['version']}. Upgrade pymoo-ext.")
    return stored


def _stored_in(lines: list[str], header: dict[str, Any], path: Path) -> Stored:
    stored = Stored(header, [], [])
    for number, line in enumerate(lines[1:], start=2):
        try:
            if line.strip():
                stored.add(line)
        except ValueError as error:
            # Without such a line, the values after it would pass for another model's or scale's.
            is_start = any(word in line for word in ('"revision"', '"run"', '"scales"'))
            advice = "and all that follow it" if is_start else "to keep the rest"
            raise JournalError(
                f"Line {number} of {path} is damaged: {error}. Delete that line {advice}."
            ) from None
    return stored


def _unscaled(header: dict[str, Any]) -> list[dict[str, Any]] | None:
    """Its terms, alike for any scale that can be converted. None if they are damaged."""
    try:
        return [term | {"scale": 0 < term["scale"] < np.inf} for term in header.get("terms", [])]
    except (KeyError, TypeError):
        return None


class JournalFile:
    """Holds the right to write. A later opening in the same process takes that right over.

    Attributes:
        remarks: Further fields for the header of a new file, which need not match later.
        is_closed: Whether `close` ended its right, rather than a later opening.
        stored: What the file held when it was opened.
    """

    def __init__(self, path: Path, header: dict[str, Any], remarks: dict[str, Any]) -> None:
        self.path, self.header, self.remarks = path, header, remarks
        self.is_new = self.is_closed = False
        if not path.parent.is_dir() or path.is_dir():
            raise JournalError(
                f"Cannot keep a journal at {path}: it needs a file in an existing folder."
            )
        earlier = _open_here.get((os.getpid(), path))
        self._lock: FileLock | None = earlier._lock if earlier else None
        is_inherited = self._lock is not None
        if self._lock is None:
            self._lock = FileLock(f"{path}.lock", thread_local=False)
            try:
                self._lock.acquire(timeout=0)
            except Timeout:
                raise JournalError(f"Another process is writing the journal {path}.") from None
        try:
            self.stored = self._read()
        except BaseException:
            if not is_inherited:
                self.close()
            raise
        if earlier:
            earlier._lock = None
        _open_here[os.getpid(), path] = self

    def add(self, evaluation: Evaluation) -> None:
        append(self.path, line_of(evaluation, self.header))

    def check_open(self) -> None:
        if self._lock is None:
            raise JournalError(
                f"This journal is closed, or a later Journal now writes {self.path}."
            )

    def close(self) -> None:
        if self._lock is not None:
            self._lock.release()
            self._lock, self.is_closed = None, True

    def _read(self) -> Stored:
        content = self.path.read_bytes() if self.path.exists() else b""
        first_line = json.dumps(self.header | self.remarks).encode() + b"\n"
        if first_line.startswith(content):  # new, or torn while it was being started
            append(self.path, first_line[len(content) :])
            self.is_new = content != first_line
            return Stored(self.header | self.remarks, [], [])
        lines, last = _lines_of(content, self.path)
        self._check_header(header := _header_in(lines[0] if lines else last, self.path))
        stored = _stored_in(lines, header, self.path)
        if last:  # no newline ends it, so its writing may have been cut short
            try:
                if lines:
                    stored.add(last)
                append(self.path, b"\n")
            except ValueError:
                os.truncate(self.path, content.rfind(b"\n") + 1)
        if header.get("terms") != self.header.get("terms"):  # only in scale, as a tolerance sets it
            line = Scales([term["scale"] for term in self.header["terms"]])
            append(self.path, text_of(line))
            stored.rescale(line.scales)
        return stored

    def _check_header(self, stored: dict[str, Any]) -> None:
        if _unscaled(stored) != _unscaled(self.header):
            raise JournalError(
                f"{self.path} was written for other objectives or limits. Use a new journal. To "
                f"carry its designs over, give --start the CSV file of `pymoo-ext report`."
            )
        for key, value in (self.header | {"conditions": self.header.get("conditions")}).items():
            if key not in ("version", "terms") and stored.get(key) != value:
                raise JournalError(
                    f"{self.path} is the journal of another problem: its {key} is "
                    f"{stored.get(key)!r}, not {value!r}."
                )
        # Earlier releases put a digest after the semicolon.
        old = str(stored.get("note", note := self.remarks.get("note")))
        if note and note not in (old, old.partition(";")[0]):
            log.warning("%s was written for %s, and this is %s.", self.path.name, old, note)
