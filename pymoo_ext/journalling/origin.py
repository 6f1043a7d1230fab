"""Where the values of a design came from."""

from collections.abc import Iterable, Sequence

from pymoo_ext.answer.origin import Origin
from pymoo_ext.core.arrays import Floats
from pymoo_ext.journalling.lines import Evaluation
from pymoo_ext.journalling.runs import RunRecord


def origins_of(
    X: Floats, runs: Sequence[RunRecord], evaluations: Iterable[Evaluation]
) -> list[Origin]:
    """One for each row. `evaluations` are those that the last of the `runs` believed."""
    last = runs[-1] if runs else RunRecord()
    evaluated_in = {one.x.tobytes(): one.run for one in evaluations}
    given = {one.x.tobytes(): one for one in last.given}
    checked = {one.x.tobytes() for one in last.checks}

    def origin(key: bytes) -> Origin:
        if (design := given.get(key)) is not None:
            is_fresh = design.values is None or key in checked or key in evaluated_in
            return Origin("given", design.source, is_fresh)
        is_earlier = evaluated_in.get(key, len(runs)) < len(runs)
        return Origin("earlier run" if is_earlier else "this run")

    return [origin(row.tobytes()) for row in X]
