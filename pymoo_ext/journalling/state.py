"""A journal's state in memory."""

import logging
import threading
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.evaluation.attempts import MOST_KINDS, kind_of
from pymoo_ext.journalling.file import JournalFile, append
from pymoo_ext.journalling.lines import Evaluation
from pymoo_ext.journalling.runs import RunLine, RunRecord, add_to, revision_of, text_of

log = logging.getLogger("pymoo_ext")
bookkeeping = threading.RLock()  # an asynchronous run evaluates from many threads


@dataclass
class JournalState:
    """All that changes in a journal, which its copies share.

    Attributes:
        known: The evaluations, by their keys, of the present revision of the model.
        is_confirmed: Whether the model has been compared with the one that gave them.
        is_driven: Whether `drive` is writing the lines about the present run.
        repeats: The sample that is meant when one of these rows is next asked for.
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
    is_confirmed: bool = False
    is_driven: bool = False
    repeats: dict[bytes, int] = field(default_factory=dict)
    logged: set[str] = field(default_factory=set)
    n_evaluated: int = 0
    n_served: int = 0

    @property
    def revision(self) -> int:
        return revision_of(self.runs)

    def describe(self, *lines: RunLine) -> None:
        """Add lines about a run."""
        assert self.file is not None
        self.file.check_open()
        append(self.file.path, b"".join(map(text_of, lines)))
        for line in lines:
            add_to(self.runs, line)

    def next_keys(
        self, rows: Floats, digest: str, seeds: Indices | None = None
    ) -> list[tuple[str, bytes, int]]:
        places = [(digest, row.tobytes()) for row in rows]
        if seeds is not None:
            return [(*place, ~seed) for place, seed in zip(places, seeds.tolist(), strict=True)]
        if self.n_asked is None:
            return [(*place, self.repeats.pop(place[1], 0)) for place in places]
        keys = []
        with bookkeeping:
            for place in places:
                keys.append((*place, self.n_asked[place]))
                self.n_asked[place] += 1
        return keys

    def errors(self) -> list[Evaluation]:
        with bookkeeping:
            return [e for e in self.known.values() if e.error is not None]

    def warn(self, text: str) -> None:
        if (kind := kind_of(text)) not in self.logged and len(self.logged) < MOST_KINDS:
            self.logged.add(kind)
            log.warning("%s. Repeats are not logged.", text)
