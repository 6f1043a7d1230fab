import json

import numpy as np
import pytest
from helpers import Formula

from pymoo_ext import Journal, JournalError
from pymoo_ext.answer.origin import Origin
from pymoo_ext.journalling.contents import Contents
from pymoo_ext.journalling.file import read_journal
from pymoo_ext.journalling.runs import Given, RunEnd, Start


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "run.jsonl"
    with Journal(Formula(lambda x: ([x], [], [x / 1e6]), [0], [1]), path) as journal:
        journal.evaluate(np.array([[0.5]]))
        given = Given(np.array([0.25]), "old.csv", np.array([np.inf, 0]))
        journal._state.describe(Start(eq_tol=1e-7, noisy=True), given)
        journal.evaluate(np.array([[0.05]]))
        journal._state.describe(RunEnd(False, "the budget", 2))
    return path


def test_a_run_is_read_back_with_its_tolerance_designs_and_ending(path):
    contents = Contents(path)
    assert contents.run.start.noisy and contents.run.ending == RunEnd(False, "the budget", 2)
    assert contents.points.F[:, 0].tolist() == [0.5, 0.05, np.inf]
    assert contents.points.feasible[:2].tolist() == [False, True]
    expected = [Origin("earlier run"), Origin("this run"), Origin("given", "old.csv", False)]
    assert contents.origins(contents.points.X) == expected


def test_they_survive_being_saved_on_windows(path):
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert read_journal(path).runs[-1].ending.n_eval == 2


def test_the_order_of_their_keys_does_not_matter(path):
    entries = map(json.loads, path.read_text().splitlines())
    path.write_text("".join(json.dumps(entry, sort_keys=True) + "\n" for entry in entries))
    assert read_journal(path).runs[-1].start.noisy


def test_a_torn_line_about_a_run_is_dropped_and_a_changed_one_refused(path):
    path.write_bytes(path.read_bytes()[:-9])
    assert read_journal(path).runs[-1].ending is None
    path.write_bytes(path.read_bytes().replace(b"1e-07", b"1e-03"))
    with pytest.raises(JournalError, match=r"Line 3 .* checksum.* all that follow"):
        read_journal(path)
