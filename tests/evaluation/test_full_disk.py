"""A full disk stops the run, and is never journalled against a design."""

import errno
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from simulators import TASK, entries_of, needs_sh, wait_until, write_task

from pymoo_ext import EDGE, CommandProblem, Journal, drive

pytestmark = needs_sh
DESIGN = {"width": 0.5, "grade": "S235"}
ONE = np.array([DESIGN])
RESULT = "echo life = 12; echo stress = 1"
FULL = "No space left on device"


def raising(error):
    def fail(*args, **kwargs):
        raise error

    return fail


@pytest.mark.parametrize(
    ("target", "error"),
    [
        ("pathlib.Path.mkdir", OSError(errno.ENOSPC, FULL)),
        ("pathlib.Path.write_text", OSError(errno.EDQUOT, "Kontingent erschöpft")),
        ("shutil.copy", shutil.Error([("a", "b", f"[Errno 28] {FULL}")])),
        ("tempfile.TemporaryFile", OSError(errno.ENOSPC, FULL)),  # after an exit code of 0
    ],
)
def test_it_stops_a_command_at_any_step_and_the_run_resumes(tmp_path, monkeypatch, target, error):
    problem = CommandProblem(write_task(tmp_path, RESULT, f'copy = "sim.sh"\n{TASK}'))
    journal = Journal(problem, tmp_path / "j", on_error="fail")
    with monkeypatch.context() as patch, pytest.raises(OSError, match="A disk is full"):
        patch.setattr(target, raising(error))
        journal.evaluate(ONE)
    journal = Journal(problem, tmp_path / "j")
    assert entries_of(tmp_path / "j") == [] and journal.evaluate(ONE)[0] == -12


@pytest.mark.parametrize(
    "script",
    [
        f"echo 'cp: {FULL}' >&2; echo giving up >&2; exit 1",
        f"{RESULT}; echo 'Disk quota exceeded' >&2",
        f"echo 'forrtl: {FULL}'",
    ],
)
def test_the_program_may_be_the_only_one_to_see_it(tmp_path, script):
    with pytest.raises(OSError, match=r"A disk is full.*the program said"):
        Journal(CommandProblem(write_task(tmp_path, script)), tmp_path / "j").evaluate(ONE)
    assert entries_of(tmp_path / "j") == list((tmp_path / "task.runs").iterdir()) == []


def test_a_command_that_ran_beside_it_is_not_believed(tmp_path):
    script = f"""cd {tmp_path}; [ $1 = 1.0 ] && echo {FULL} >&2 && exit 1
    touch started; until [ -e go ]; do sleep 0.02; done; {RESULT}"""
    problem = CommandProblem(write_task(tmp_path, script))
    with ThreadPoolExecutor(1) as thread:
        beside = thread.submit(problem.attempt, DESIGN, None)
        wait_until((tmp_path / "started").exists)
        with pytest.raises(OSError):
            problem.attempt(DESIGN | {"width": 1.0}, None)
        (tmp_path / "go").touch()
        assert "A disk is full" in str(beside.exception())
    assert problem.attempt(DESIGN, None).failure is None


class Writer(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        raise RuntimeError("no mesh") from OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_it_is_no_failed_design_of_a_python_model(tmp_path):
    problem = Writer(n_var=1, xl=0, xu=1)
    with pytest.raises(RuntimeError, match=r"^no mesh"):
        Journal(problem, tmp_path / "j", on_error="fail").evaluate(np.zeros((1, 1)))
    assert entries_of(tmp_path / "j") == []
    with ThreadPoolExecutor(1) as thread, pytest.raises(RuntimeError, match=r"^no mesh"):
        drive(problem, EDGE(), ("n_eval", 5), executor=thread, on_error="fail")
