"""Noticing a full disk, which says nothing of a design and so must stop the run."""

import errno
import os
import re
import tempfile
from pathlib import Path

_CODES = (errno.ENOSPC, errno.EDQUOT)
_WORDS = re.compile(
    r"no space left on device|dis[ck] quota exceeded|not enough space on the disk"
    r"|\bdisk (?:is )?full\b(?![- ]\w)",
    re.IGNORECASE,
)
_PROBE_BYTES = 65_536  # more than a last block or a file's own record can take in


class DiskFull(OSError):
    """Its `strerror` is the evidence, and its `filename` the folder of the evaluations."""

    def __str__(self) -> str:
        return (
            f"A disk is full, so the run stops: {self.strerror} (evaluating in {self.filename}). "
            "No design is counted as failed for it. Free some space, and run it again."
        )


def tells_of_full_disk(text: str) -> bool:
    return _WORDS.search(text) is not None


def is_full_disk(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, comes from a full disk or a quota."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        # `shutil.copytree` and many libraries keep only the system's words.
        if getattr(error, "errno", None) in _CODES or tells_of_full_disk(str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False


def check_room(folder: Path) -> None:
    """Raises `OSError` if the disk is full. Only writing shows a quota, or a lack of inodes."""
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(_PROBE_BYTES))  # zeros may be compressed to nothing
    except OSError as error:
        if is_full_disk(error):
            raise
