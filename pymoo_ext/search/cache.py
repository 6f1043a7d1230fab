"""The values of the points that a run has paid for, so that it pays for none twice."""

from collections.abc import Callable
from hashlib import blake2b
from itertools import islice
from typing import Any

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.core.duplicates import row_keys
from pymoo_ext.core.points import Points
from pymoo_ext.core.space import SearchSpace

_MOST_BYTES = 64_000_000
_BYTES_AN_ENTRY = 140  # what Python needs beside the values
_DIGEST_BYTES = 12
_SERIALS_AT_ONCE = 256


class Cache:
    """Values by a digest of their row. Once it is over `capacity`, it forgets the older half.

    Discrete variables make searches meet the same points again, as real ones hardly do.
    """

    def __init__(self, given: Points) -> None:
        self._ends = np.cumsum([block.shape[1] for block in (given.F, given.G, given.H)]).tolist()
        self.capacity = _MOST_BYTES // (_BYTES_AN_ENTRY + 8 * (self._ends[-1] + 1))
        self._held: dict[bytes, bytes] = {}
        self._n_borrowed: int | None = None  # set while a copy still reads its original's entries
        self._n_listed: dict[float, int] = {}  # for each size of space, the rows known to be held
        self.add(given.X, given)

    @property
    def _entries(self) -> dict[bytes, bytes]:
        if self._n_borrowed is not None:
            self._held, self._n_borrowed = dict(islice(self._held.items(), self._n_borrowed)), None
        return self._held

    def __len__(self) -> int:
        return len(self._held) if self._n_borrowed is None else self._n_borrowed

    def __contains__(self, row_key: bytes) -> bool:
        return _digest(row_key) in self._entries

    def holds(self, X: Floats) -> Mask:
        entries = self._entries
        return np.array([key in entries for key in _keys(X)], dtype=bool)

    def new_rows(self, X: Floats, most: int | None = None) -> Indices:
        """The first `most` rows that are not known, each only once."""
        entries = self._entries
        firsts: dict[bytes, int] = {}
        for row, key in enumerate(_keys(X)):
            if key not in entries:
                firsts.setdefault(key, row)
        return np.array(list(firsts.values())[:most], dtype=np.intp)

    def add(self, asked: Floats, points: Points) -> None:
        """Enter the answers to some rows. The user's `repair` may have moved them."""
        if len(self) > self.capacity:
            self._held = dict(islice(self._entries.items(), len(self) - self.capacity // 2, None))
        entries = self._entries
        values = np.concatenate([points.F, points.G, points.H, points.cv[:, None]], axis=1)
        for key, row in zip(_keys(points.X), values, strict=True):
            entries.setdefault(key, row.tobytes())
        if asked is not points.X:
            for i in np.flatnonzero((asked != points.X).any(axis=1)):
                entry = values[i].tobytes() + points.X[i].tobytes()
                entries.setdefault(_keys(asked[i : i + 1])[0], entry)

    def recall(self, X: Floats) -> Points:
        """The answers to rows that are all known."""
        (first_g, first_h, last), entries, X = self._ends, self._entries, X.copy()
        found, size = [entries[key] for key in _keys(X)], 8 * (last + 1)
        for row, entry in enumerate(found):
            if len(entry) > size:
                X[row], found[row] = np.frombuffer(entry[size:]), entry[:size]
        values = np.frombuffer(bytearray().join(found)).reshape(len(X), last + 1)
        F, G, H = values[:, :first_g], values[:, first_g:first_h], values[:, first_h:last]
        return Points(X, F, G, H, values[:, last])

    def topped_up(
        self, drawn: Floats, space: SearchSpace, admits: Callable[[Floats], Mask] | None = None
    ) -> Floats:
        """The new ones among random rows and, where these are few, new ones from a list of all."""
        X, n, n_points = drawn[self.new_rows(drawn)], len(drawn), space.n_points
        start = self._n_listed.get(n_points, 0)
        while len(X) <= n // 2 and start < n_points <= self.capacity:
            end = min(start + _SERIALS_AT_ONCE, int(n_points))
            listed = space.numbered(np.arange(start, end))
            listed = listed if admits is None else listed[admits(listed)]
            if len(self.new_rows(listed, 1)):
                X = np.concatenate([X, listed])
                return X[self.new_rows(X, n)]
            self._n_listed[n_points] = start = end
        return X if len(X) else drawn[:1]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_held": self._entries, "_n_borrowed": None}

    def __deepcopy__(self, memo: dict[int, Any]) -> "Cache":
        # `save_history` copies the algorithm at every step, and entries are only ever appended.
        twin = object.__new__(Cache)
        twin.__dict__ = {**self.__dict__, "_n_borrowed": len(self), "_n_listed": {}}
        return twin


def _keys(X: Floats) -> list[bytes]:
    return list(map(_digest, row_keys(X)))


def _digest(row_key: bytes) -> bytes:
    return blake2b(row_key, digest_size=_DIGEST_BYTES).digest()
