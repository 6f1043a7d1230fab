"""The files that a model names, such as its scripts and its data, and digests of them."""

import contextlib
import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

_WORD = re.compile(r"(>\s*[\"']?)?([\w./\\:~+-]+)")  # after `>` a shell writes the file
_IMPORT = re.compile(r"^\s*(?:import|from)\s+(\w+)", re.MULTILINE)
_SCRIPTS = (".sh", ".bash", ".bat", ".ps1", ".py", ".pl", ".awk", ".m", ".jl", ".r", ".tcl", ".lua")
_RECORDS = (".log", ".lock", ".jsonl")
_LONGEST_TEXT = 100_000
_MOST_WORDS = 20_000
_MOST_READ_BYTES = 10_000_000


def is_script(path: Path) -> bool:
    return path.suffix.lower() in _SCRIPTS or (os.name == "posix" and os.access(path, os.X_OK))


def files_named(texts: Iterable[str], folder: Path) -> list[Path]:
    """Those that the texts name, relative to the folder, and those that such scripts name."""
    found = dict.fromkeys(_files_in(texts, folder))
    waiting = list(found)
    for path in waiting:
        with contextlib.suppress(OSError):
            if text := _script_text(path):
                modules = [f"{name}.py" for name in _IMPORT.findall(text)]
                new = [one for one in _files_in([text, *modules], path.parent) if one not in found]
                found |= dict.fromkeys(new)
                waiting += new
    return list(found)


def _script_text(path: Path) -> str:
    """Empty for any other file, and for an installed program, whose neighbours are no model's."""
    is_installed = str(path.parent) in os.get_exec_path()
    if is_installed or not is_script(path) or path.stat().st_size > _LONGEST_TEXT:
        return ""
    text = path.read_text(errors="replace")
    return "" if "\0" in text else text


def _files_in(texts: Iterable[str], folder: Path) -> Iterator[Path]:
    words: dict[str, None] = {}
    for text in texts:
        if len(text) <= _LONGEST_TEXT and len(words) < _MOST_WORDS:
            words[text] = None  # a name may hold spaces
            for is_written, word in _WORD.findall(text):
                # What precedes a slash may be a variable for the folder, as in $here/lib.sh.
                words |= {} if is_written else dict.fromkeys([word, word.partition("/")[2]])
    for word in words:
        with contextlib.suppress(OSError):  # too long for a name
            if not word.endswith(_RECORDS) and (path := folder / word).is_file():
                yield Path(os.path.normpath(path))


def digest_of(path: Path) -> str:
    """Of a file, or of all in a folder. A large file counts by its size and its time."""
    digest = hashlib.sha256()
    for file in _files_under(path) if path.is_dir() else [path]:
        digest.update(os.fsencode(file.relative_to(path)))
        with contextlib.suppress(OSError):
            status = file.stat()
            if status.st_size > _MOST_READ_BYTES:
                digest.update(f"{status.st_size} {status.st_mtime_ns}".encode())
            else:
                digest.update(hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()[:16]


def _files_under(folder: Path) -> list[Path]:
    walk = os.walk(folder, followlinks=True)  # as a copy of it does
    return sorted(p for root, _, names in walk for n in names if (p := Path(root, n)).is_file())
