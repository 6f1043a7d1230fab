"""A part of the searches, and how to switch it off."""

import contextlib
import pkgutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from unittest import mock


@dataclass(frozen=True)
class Part:
    """It is judged on `families` of the scoreboard.

    Attributes:
        patches: Names below `pymoo_ext.search`, and what stands in for each while it is off.
    """

    families: Sequence[str]
    patches: Mapping[str, object]

    @contextlib.contextmanager
    def switched_off(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            for name, stand_in in self.patches.items():
                owner, _, attribute = f"pymoo_ext.search.{name}".rpartition(".")
                stack.enter_context(
                    mock.patch.object(pkgutil.resolve_name(owner), attribute, stand_in)
                )
            yield


def nothing(*args: object, **kwargs: object) -> None:
    """Stands in for a method that is skipped, or a test that never holds."""
