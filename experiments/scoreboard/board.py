"""A family's runs as a few figures, and whether two sets of runs differ beyond noise."""

import json
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pymoo_ext.core.arrays import Floats
from pymoo_ext.experiments.scoreboard.families import FAMILIES

STORED = Path(__file__).with_name("stored.json")

Runs = dict[str, dict[str, list[float]]]
"""For each figure and problem, a score for each seed."""

_BY_RATIOS = {"cost", "evaluations", "gap", "rounds", "volume"}  # these have geometric means
_HIGHER_IS_BETTER = {"solved", "feasible", "found", "hypervolume", "volume"}
_NEGLIGIBLE = 1e-4
_CLEAR = 2.0  # standard errors


def measured(name: str, first_seed: int = 1, times: int = 1) -> tuple[Runs, float]:
    """One family's runs with `times` its usual seeds, and their CPU seconds."""
    family, started = FAMILIES[name], time.process_time()
    runs: Runs = {}
    with threadpool_limits(1):
        for problem in family.problems:
            for seed in range(first_seed, first_seed + times * family.seeds):
                for figure, score in family.measure(problem, seed).items():
                    scores = runs.setdefault(figure, {}).setdefault(problem, [])
                    scores.append(float(f"{score:.6g}"))
    return runs, time.process_time() - started


@dataclass(frozen=True)
class Mean:
    """Over problems and seeds. `values` has a row for each problem, of logarithms if by ratios."""

    figure: str
    values: Floats

    @classmethod
    def of(cls, figure: str, scores: Mapping[str, list[float]]) -> "Mean":
        values = np.array(list(scores.values()))
        return cls(figure, np.log(values) if figure in _BY_RATIOS else values)

    @property
    def value(self) -> float:
        return float(self.values.mean())

    def __str__(self) -> str:
        return f"{np.exp(self.value) if self.figure in _BY_RATIOS else self.value:.4g}"

    def _error(self, other: "Mean") -> float:
        """Of the difference. Runs are paired if they can be, as many stay the same to the bit."""
        is_paired = self.values.shape == other.values.shape
        parts = [self.values - other.values] if is_paired else [self.values, other.values]
        return float(sum(part.var(axis=1, ddof=1).mean() / part.size for part in parts) ** 0.5)

    def change_from(self, other: "Mean") -> str:
        change, error = self.value - other.value, self._error(other)
        if self.figure in _BY_RATIOS:
            return f"{np.expm1(change):+.1%} ± {error:.1%}"
        return f"{change:+.3f} ± {error:.3f}"

    def errors_from(self, other: "Mean") -> float:
        """The standard errors by which the two differ."""
        return abs(self.value - other.value) / (self._error(other) + _NEGLIGIBLE)

    def verdict(self, other: "Mean") -> str:
        if self.errors_from(other) <= _CLEAR:
            return ""
        is_higher = self.value > other.value
        return "better" if is_higher == (self.figure in _HIGHER_IS_BETTER) else "WORSE"


def compared(name: str, runs: Runs, stored: Runs, by_problem: bool = False) -> Iterator[list[str]]:
    """Rows of the name, the figure, its stored and present values, the change and a verdict."""
    for figure, scores in runs.items():
        groups = {name: list(scores)} | {f"  {p}": [p] for p in scores if by_problem}
        for label, problems in groups.items():
            now, before = Mean.of(figure, {p: scores[p] for p in problems}), stored.get(figure, {})
            if before.keys() >= set(problems):
                old = Mean.of(figure, {p: before[p] for p in problems})
                yield [label, figure, str(old), str(now), now.change_from(old), now.verdict(old)]
            else:
                yield [label, figure, "-", str(now), "", ""]


def read(path: Path) -> dict[str, Runs]:
    content: dict[str, Any] = json.loads(path.read_text("utf-8")) if path.exists() else {}
    return content


def store(path: Path, name: str, runs: Runs) -> None:
    """A line for each family, so that two changes to the file seldom conflict."""
    families = sorted((read(path) | {name: runs}).items())
    lines = (f"{json.dumps(family)}: {json.dumps(scores)}" for family, scores in families)
    path.write_text("{\n" + ",\n\n".join(lines) + "\n}\n", "utf-8")
