"""The manual's examples on the real simulators, against known answers."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from simulators import command_line

from pymoo_ext import CommandProblem

DOCS = Path(__file__).parents[2] / "docs"


def response(r1, r2, c1, c2):
    """The peak, the gain at 1 kHz and the rejection at 10 kHz of an ideal filter, in dB."""
    s = 2j * np.pi * np.logspace(1, 4, 301)[:, None] * 1e-6  # kilohms times nanofarads
    gain = -20 * np.log10(np.abs(1 + s * c2 * (r1 + r2) + s**2 * r1 * r2 * c1 * c2))
    return gain.max(axis=0), gain[200], -gain[300]


def test_the_manual_shows_the_files_as_they_are():
    page = (DOCS / "simulator-examples.md").read_text("utf-8")
    shown = [*DOCS.glob("examples/*.toml"), *DOCS.glob("examples/*.cir")]
    assert len(shown) == 6 and all(path.read_text() in page for path in shown)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_the_filter_is_among_the_catalogues_best_50(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DOCS / "examples", tmp_path / "example"))
    code, out, _ = command_line("solve filter.toml --evals 100 --jobs 4 --json", capsys)
    answer = json.loads(out)
    found = [answer["outputs"][name] for name in ("peak", "edge", "rejection")]
    assert code == 0 and found == pytest.approx(np.ravel(response(*answer["x"])), abs=1e-3)
    parts = [variable.options for variable in CommandProblem("filter.toml").vars.values()]
    peak, edge, rejection = response(*(grid.ravel() for grid in np.meshgrid(*parts)))
    ranked = np.sort(rejection[(peak <= 0.5) & (edge >= -1)])
    assert (len(peak), round(ranked[-1], 1)) == (15_210, 39.2) and answer["f"] > ranked[-50]
