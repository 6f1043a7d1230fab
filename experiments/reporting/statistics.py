"""Summaries and tests in which an infeasible run ranks last."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, count

import numpy as np
import pandas as pd
from scipy import special, stats

from pymoo_ext.core.arrays import Floats
from pymoo_ext.experiments.study.results import Study

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Summary:
    """Best, median and worst count an infeasible run as infinite. Mean and sd cannot count it."""

    n: int
    n_feasible: int
    best: float
    mean: float
    median: float
    worst: float
    sd: float

    @classmethod
    def of(cls, rows: pd.DataFrame, column: str = "f") -> "Summary":
        """Of the runs' rows, where lower is better."""
        scores = np.where(rows.feasible, rows[column], np.inf)
        valid = scores[np.isfinite(scores)]
        if len(valid) == 0:
            return cls(len(scores), 0, np.inf, np.inf, np.inf, np.inf, np.nan)
        sd = float(valid.std(ddof=1)) if len(valid) > 1 else np.nan
        median = float(np.median(scores))
        return cls(len(scores), len(valid), valid.min(), valid.mean(), median, scores.max(), sd)


def success_performance(rows: pd.DataFrame) -> float:
    """The mean evaluations of the successful runs, divided by the success rate (CEC 2006)."""
    counts = rows.success_at.dropna()
    return float(counts.mean() * len(rows) / len(counts)) if len(counts) else np.nan


def measure_of(study: Study, problem: str) -> str:
    """The column that decides a comparison on this problem."""
    return "hv" if study.is_pooled(problem) else "igd" if study.has_front(problem) else "f"


def ranks_on(study: Study, problem: str, solved_tie: bool = True) -> dict[str, Floats]:
    """Each algorithm's runs, ranked among all the runs on the problem.

    Feasible runs go by score, then infeasible ones by violation, then those that raised. Solved
    runs tie, or go by their evaluations if the study stopped them at success.
    """
    rows, measure = study.table[study.table.problem == problem], measure_of(study, problem)
    score = -rows.hv if measure == "hv" else rows[measure]
    solved = rows.success_at.notna() & solved_tie
    tier = np.select([rows.error.notna(), solved, rows.feasible], [3, 0, 1], 2)
    speed = rows.success_at if study.stop_at_success else 0
    within = np.nan_to_num(np.choose(tier, [speed, score, rows.cv, 0]), nan=np.inf)
    ranks = stats.rankdata(tier * (len(rows) + 1) + stats.rankdata(within, "dense"))
    return {label: ranks[rows.algorithm == label] for label in study.runs_on(problem)}


def holm(p_values: Sequence[float]) -> Floats:
    """Holm's step-down correction."""
    p, order = np.asarray(p_values, dtype=float), np.argsort(p_values)
    stepped = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(stepped, 1.0)[order.argsort()]


def rank_sum(one: Floats, other: Floats) -> float:
    """The two-sided p-value of the Wilcoxon rank-sum test."""
    if np.ptp(np.append(one, other)) == 0:
        return 1.0
    # With ties scipy approximates, which for a few runs gives less than any ordering deserves.
    return max(float(stats.mannwhitneyu(one, other).pvalue), least_p(len(one), len(other)))


def least_p(n: int, other_n: int) -> float:
    """The p-value when all the runs of one side are ahead of all those of the other."""
    return min(1.0, 2 / float(special.comb(n + other_n, n)))


def seeds_needed(n_tests: int) -> int:
    """The fewest runs of each algorithm with which any of so many tests can be significant."""
    return next(n for n in count(1) if n_tests * least_p(n, n) < SIGNIFICANCE)


def undecidable_pairs(ranks: dict[str, Floats]) -> set[frozenset[str]]:
    """The pairs whose test could not be significant, however the runs had come out."""
    pairs = list(combinations(ranks, 2))
    least = holm([least_p(len(ranks[one]), len(ranks[other])) for one, other in pairs])
    return {frozenset(pair) for pair, p in zip(pairs, least, strict=True) if p >= SIGNIFICANCE}


def pairwise_tests(ranks: dict[str, Floats]) -> list[tuple[str, str, float]]:
    """For each pair: the one that ranks ahead, the other, and p corrected over all the pairs."""
    pairs = []
    for one, other in combinations(ranks, 2):
        joint = stats.rankdata(np.append(ranks[one], ranks[other]))
        is_ahead = joint[: len(ranks[one])].mean() <= joint.mean()
        pairs.append((one, other) if is_ahead else (other, one))
    corrected = holm([rank_sum(ranks[one], ranks[other]) for one, other in pairs])
    return [(one, other, float(p)) for (one, other), p in zip(pairs, corrected, strict=True)]


def mean_ranks(ranks: dict[str, dict[str, Floats]]) -> tuple[dict[str, float], int]:
    """Each algorithm's place, averaged over the problems that all ran, and how many those are."""
    labels = list(dict.fromkeys(label for by_label in ranks.values() for label in by_label))
    places = [
        stats.rankdata([by_label[label].mean() for label in labels])
        for by_label in ranks.values()
        if len(by_label) == len(labels)
    ]
    means = dict(zip(labels, np.mean(places, axis=0).tolist(), strict=True)) if places else {}
    return means, len(places)
