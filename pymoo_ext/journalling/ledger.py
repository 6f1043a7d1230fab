"""A journal's state in memory."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from pymoo_ext.journalling.file import JournalFile
from pymoo_ext.journalling.lines import Evaluation
from pymoo_ext.journalling.runs import RunRecord


@dataclass
class Ledger:
    """All that changes in a journal, which its copies share.

    Attributes:
        known: The evaluations, by their keys.
        arguments: The digest that was last used.
        set_aside: The stored failures that are not served.
        unvisited: During a replay, the keys that it has still to ask for.
        n_asked: In a noisy run, how often it has asked for each point, by a key's first two parts.
    """

    file: JournalFile | None = None
    known: dict[tuple[str, bytes, int], Evaluation] = field(default_factory=dict)
    runs: list[RunRecord] = field(default_factory=list)
    arguments: str = ""
    set_aside: list[Evaluation] = field(default_factory=list)
    unvisited: set[Any] = field(default_factory=set)
    n_asked: Counter[tuple[str, bytes]] | None = None
    has_succeeded: bool = False
    logged: set[str] = field(default_factory=set)
    n_evaluated: int = 0
    n_served: int = 0
