"""The facts of a run as its journal holds them, for when the run itself is not at hand."""

from dataclasses import replace

import numpy as np

from pymoo_ext.answer.choice import best_rows
from pymoo_ext.answer.facts import Facts
from pymoo_ext.answer.origin import Origin
from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.duplicates import row_keys
from pymoo_ext.core.tally import Tally
from pymoo_ext.journalling.contents import Contents
from pymoo_ext.search.noise.estimates import best_by_means
from pymoo_ext.search.noise.pool import Pool


def facts_of(contents: Contents) -> Facts:
    points, run, header = contents.points, contents.run, contents.header
    constraints = contents.terms[header["n_obj"] :]
    tally = Tally(len(constraints), run.start.eq_tol)
    tally.add(points)
    facts = Facts(
        _column_names(contents), contents.terms,
        [term.label if "terms" in header else term.name for term in constraints],
        points.take(best_rows(points)), tally, contents.n_evaluated,
        seen=points, converged=None if run.ending is None else run.ending.converged,
    )  # fmt: skip
    if len(set(row_keys(points.X))) < len(points) or (run.start.noisy and len(points)):
        pool = Pool(points, run.start.eq_tol)
        # A run that takes its values as exact repeats one point at most.
        if run.start.noisy if contents.runs else np.count_nonzero(pool.counts > 1) > 1:
            estimates = best_by_means(pool)
            facts = replace(facts, candidates=estimates.points, estimates=estimates)
        else:
            facts = replace(facts, scatter=pool.scatter_shown())
    assert facts.candidates is not None
    origins = [Origin(**vars(one)) for one in contents.origins(facts.candidates.X)]
    return replace(facts, origins=origins)


def _column_names(contents: Contents) -> list[str]:
    """A permutation has a column for each item."""
    kinds = contents.header.get("vars") or [(name, "Real", None) for name in contents.variables]
    return [name for name, kind, items in kinds for _ in (items if kind == "Permutation" else [0])]


def first_rows(contents: Contents, X: Floats) -> Indices:
    """Where each of these designs first appears in the journal."""
    keys = row_keys(contents.points.X)
    places = dict(zip(reversed(keys), range(len(keys) - 1, -1, -1), strict=True))
    return np.array([places[key] for key in row_keys(X)], dtype=np.intp)
