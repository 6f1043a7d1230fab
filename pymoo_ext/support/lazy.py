"""A package's public names, imported when first used, so that the command line starts at once."""

import importlib
import importlib.util
import sys
from collections.abc import Mapping
from typing import Any


def load(package: str, homes: Mapping[str, str], name: str) -> Any:
    """For a package's `__getattr__`: a name from its home, or else a submodule."""
    if name in homes:
        found = getattr(importlib.import_module(f"{package}.{homes[name]}"), name)
        setattr(sys.modules[package], name, found)
        return found
    is_plain = name.isidentifier() and not name.startswith("_")
    if is_plain and importlib.util.find_spec(f"{package}.{name}") is not None:
        return importlib.import_module(f"{package}.{name}")
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
