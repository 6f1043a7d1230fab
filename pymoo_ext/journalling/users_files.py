"""Telling the user's code from that of libraries."""

import sysconfig
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pymoo

_LIBRARY_FOLDERS = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib", "scripts")),
    str(Path(pymoo.__file__).parents[1]),
)


@cache
def is_users_file(filename: str | None) -> bool:
    """Whether code from this file is the user's rather than a library's or ours."""
    if not filename or filename.startswith(("<frozen", *_LIBRARY_FOLDERS)):
        return False
    # In a checkout, these packages lie side by side.
    specs = map(find_spec, ("pymoo_ext", "pymoo_ext.problems", "pymoo_ext.experiments"))
    ours = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    return not any(Path(filename).is_relative_to(folder) for folder in ours)
