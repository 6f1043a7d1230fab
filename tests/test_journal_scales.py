"""A journal goes on when only the scale of its terms, which follows a tolerance, has changed."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

from pymoo_ext import JournalError, solve
from pymoo_ext.diagnosis.journal import facts_of
from pymoo_ext.journalling.contents import Contents
from pymoo_ext.journalling.file import read_journal

# Release 0.1.0 wrote its 8 points with `expensive=True`. The last two miss the line by about 1e-5.
RELEASED = Path(__file__).parent / "fixtures" / "journal-v2-expensive.jsonl"


def on_line(path, limit=1, **options):
    """The minimum is 1.8, at (0.6, 0.2)."""
    calls = []
    res = solve(
        lambda x: calls.append(0) or 1 + ((x - 1) ** 2).sum(), bounds=[(-5, 5)] * 2,
        constraints=LinearConstraint([[1, 2]], limit, limit), seed=1, journal=path, **options,
    )  # fmt: skip
    return res, len(calls)


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(RELEASED, tmp_path / "run.jsonl"))


@pytest.mark.parametrize("mode", [{"expensive": True}, {"noisy": True}, {}])
def test_a_released_journal_goes_on_under_the_tighter_tolerance(path, mode):
    res, n_calls = on_line(path, evals=14, **mode)
    assert n_calls == 6 and res.success
    assert abs(res.x @ [1, 2] - 1) <= 1e-8 and res.fun >= 1.8 - 1e-7
    assert path.read_bytes().startswith(RELEASED.read_bytes())
    assert on_line(path, evals=14, **mode)[1] == 0
    assert path.read_text().count('"kind":"scales"') == 1


def test_every_value_is_read_in_the_latest_scale(path):
    for evals, eq_tol in ((11, 1e-4), (14, 1e-2), (17, 1e-6)):
        on_line(path, evals=evals, eq_tol=eq_tol)
        header, evaluations, runs = read_journal(path)
        assert header["terms"][1]["scale"] == pytest.approx(scale := eq_tol / 1e-8)
        rows = [(one.x, one.values) for one in evaluations]
        rows += [(one.x, values) for one in runs[0].checks for values in (one.stored, one.fresh)]
        X, values = map(np.array, zip(*rows, strict=True))
        assert values[:, 1] / scale == pytest.approx(X @ [1, 2] - 1, abs=1e-12)
        assert [bool(run.ending.answer) for run in runs] == [False] * (len(runs) - 1) + [True]


def test_given_values_are_converted_too(tmp_path):
    designs = [{"x1": 2.0, "x2": 1.0, "f": 2.0, "c1": 4.0}]
    path = tmp_path / "new.jsonl"
    on_line(path, evals=3, sampling=pd.DataFrame(designs))
    on_line(path, evals=5, eq_tol=1e-7)
    assert read_journal(path).runs[0].given[0].values == pytest.approx([2, 30])


def test_a_report_has_the_outputs_as_they_were_and_the_run_s_verdict(path):
    before = Contents(path).outputs
    res, _ = on_line(path, evals=9)
    contents = Contents(path)
    assert contents.outputs[:8] == pytest.approx(before, rel=1e-12)
    assert not contents.points.feasible[6:8].any()
    assert facts_of(contents).candidates.F[0, 0] == res.fun


@pytest.mark.parametrize(("limit", "scale"), [(2, 1.0), (1, 0), (1, "one"), (1, None)])
def test_another_limit_or_a_damaged_scale_is_refused_and_nothing_is_written(path, limit, scale):
    first, rest = path.read_text().split("\n", 1)
    header = json.loads(first)
    header["terms"][1]["scale"] = scale
    path.write_text(text := f"{json.dumps(header)}\n{rest}")
    with pytest.raises(JournalError, match="other objectives or limits"):
        on_line(path, limit, evals=9)
    assert path.read_text() == text


def test_what_follows_a_damaged_line_of_scales_must_go_too(path):
    on_line(path, evals=10)
    path.write_text(path.read_text().replace('"scales":[1.0', '"scales":[2.0'))
    with pytest.raises(JournalError, match="all that follow it"):
        read_journal(path)
