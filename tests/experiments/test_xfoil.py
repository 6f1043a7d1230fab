"""The measures of the XFOIL benchmark, by hand and on the real program."""

import shutil

import numpy as np
import pandas as pd
import pytest

from pymoo_ext.experiments.benchmarks import xfoil


def test_only_an_earlier_failure_that_is_near_in_every_variable_counts():
    U = np.array([[0.5, 0.5], [0.51, 0.51], [0.51, 0.6], [0.525, 0.525]])
    has_failed = np.array([False, True, True, False])
    assert xfoil.beside_earlier_failures(U, has_failed).tolist() == [False, False, False, True]


def test_a_run_in_which_everything_fails_counts_as_the_worst():
    evaluated = pd.DataFrame({
        "method": ["A"] * 4 + ["random sampling"] * 4,
        "seed": [1, 1, 2, 2] * 2,
        "glide": [np.nan, np.nan, 70, 60, 10, np.nan, 20, 30],
        "beside": [False, True] + [False] * 6,
    })  # fmt: skip
    assert xfoil.table(evaluated).rows == [
        ["A", "35.0", "0.0", "70.0", "1/2", "50%", "25%"],
        ["random sampling", "20.0", "10.0", "30.0", "-", "25%", "0%"],
    ]


@pytest.mark.skipif(not (shutil.which("xfoil") and shutil.which("Xvfb")), reason="needs XFOIL")
def test_a_usual_section_converges_and_a_thin_one_stalls(tmp_path):
    designs = [{"camber": 0.04, "crest": 0.4, "thickness": t} for t in (0.12, 0.03)]
    with xfoil.virtual_display() as display:
        usual, thin = xfoil.wing_section(tmp_path, display).evaluate(designs)[:, 0]
    assert 40 < -usual < 80 and np.isnan(thin)
