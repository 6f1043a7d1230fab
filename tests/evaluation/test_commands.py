"""A simulator's inputs, its outputs, its failures and its task file."""

import json
import math
import pickle
import re
import shutil
from multiprocessing.pool import ThreadPool

import numpy as np
import psutil
import pytest
from processes import have_ended
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from simulators import BEAM, TASK, entries_of, lines_of, needs_sh, write_task

from pymoo_ext import EDGE, CommandProblem, Journal, explain
from pymoo_ext.evaluation import guardian, launch_server
from pymoo_ext.evaluation.attempts import EvaluationFailed
from pymoo_ext.evaluation.command import readings
from pymoo_ext.evaluation.command.readings import Reading, read_outputs

pytestmark = needs_sh
DESIGN = {"width": 0.5, "grade": "S235"}
ONE = np.array([DESIGN])


def test_a_task_is_solved_and_explained_in_its_own_terms(tmp_path):
    problem = CommandProblem(write_task(tmp_path))
    res = minimize(problem, EDGE(), ("n_eval", 100), seed=101)
    assert res.X == {"width": pytest.approx(0.256, rel=1e-4), "grade": "S355"}
    outputs = problem.outputs(res.F, res.G, res.H)
    assert outputs == pytest.approx({"life": 4.744, "stress": 250}, rel=1e-4)
    report = explain(res)
    assert (report.f, report.outputs) == ([outputs["life"]], outputs)
    assert re.search(r"life = 4\.74.*stress <= 250 +250 +active", str(report), re.DOTALL)
    kept = [path for path in (tmp_path / "task.runs").iterdir() if "failed" not in path.name]
    assert kept == [problem.folder_of(res.X)] == [tmp_path / "task.runs/best"]


def test_every_kind_of_limit(tmp_path):
    limits = "a = { equals = 10, tolerance = 2 }\nb = { min = 1, max = 4 }\nwidth = { min = 0.75 }"
    task = TASK.replace("stress = { max = 250 }", limits).replace("maximize", "Maximise")
    problem = CommandProblem(write_task(tmp_path, "echo life=7, a=11, b=3.1", task))
    F, G, H = (values[0] for values in pickle.loads(pickle.dumps(problem)).evaluate(ONE))
    assert [*F, *G, *H] == pytest.approx([-7, -2.1, -0.9, 0.25, 0.5e-4])
    assert problem.outputs(F, G, H) == {"life": 7, "b": 3.1, "width": 0.5, "a": 11}


def test_values_stay_text_in_arguments_and_templates(tmp_path):
    odd = "$(touch hacked); `touch hacked` {width} \\1 'σ'"  # noqa: RUF001
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/a").write_text("{width}")
    deck = "\xb5 {grade}|{width:6.2f}|{n}|{on}|{way}|{{n}}|{n*2}|{{x}}\r\n"
    (tmp_path / "deck.in").write_bytes(deck.encode("latin-1"))
    task = f"""\
command = ["sh", "{{here}}/sim.sh", "{{grade}}", "-w={{width}}", "${{HOME}}"]
templates = {{ "in/deck" = "deck.in" }}
stdin = "in/deck"
copy = ["lib"]
keep = "all"
[variables]
width = {{ min = 0.1, max = 2, start = 0.30000000000000004 }}
grade = {{ options = [{json.dumps(odd)}], type = "ordinal" }}
n = {{ min = 1, max = 9, type = "integer" }}
on = {{ type = "binary", start = true }}
way = {{ items = ["a", "b"], start = ["b", "a"] }}
[objectives]
f = "minimize"
"""
    script = 'printf "%s\\n" "$@" > arguments; cat > input; echo f = 1'
    problem = CommandProblem(write_task(tmp_path, script, task))
    minimize(problem, EDGE(sampling=problem.start), ("n_eval", 1))
    (folder,) = (tmp_path / "task.runs").glob("done-*")
    assert lines_of(folder / "arguments") == [odd, "-w=0.30000000000000004", "${HOME}"]
    expected = b"\xb5 " + odd.encode() + b"|  0.30|5|1|b a|{n}|{n*2}|{{x}}\r\n"
    assert (folder / "input").read_bytes() == expected
    assert (folder / "lib/a").read_text() == "{width}" and not list(tmp_path.rglob("hacked"))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("banner\n  mass =  1.5D+02 kg\n", {}, 150),
        ("mass = 1\nmass = 2\ntotal mass = 3\nbiomass = 4\nmass2 = 5", {}, 2),
        ("it=3 mass=-.5 cost=9", {}, -0.5),
        ("cost = 9 EUR, mass=2,n=1", {}, 2),
        ("\x1b[1mMASS\x1b[0m = 0.25-102\r\n", {}, 0.25e-102),
        ("mass = 7\r\n".encode("utf-16"), {}, 7),
        (b"\xff\x00junk and more junk\nmass = 7", {}, 7),
        ('{ not json\n{"mass": 1}\nlog\n{\n "mass": 2.5,\n "p": [\n {"mass": 9}]}\nbye', {}, 2.5),
        ('{"r": {"m": [1, "4e0"]}}', {"key": "r.m.1"}, 4),
        ("Mass: 1\nMass: 2d0\n", {"pattern": re.compile(r"Mass: (\S+)")}, 2),
        ("mass = 1\nmass = *****", {}, r"'\*+', not a finite"),
        ("mass = 1,5", {}, "'1,5', not"),
        ("mass = 1.5k", {}, "'1.5k', not"),
        ("mass =\ncost = 5", {}, "'', not"),
        ("mass = 1e999", {}, "not a finite"),
        ('{"mass": NaN}', {}, "'NaN', not"),
        ('{"mass": true}', {}, "'true', not"),
        ("masss = 1", {}, "no mass in standard output. Did you mean 'masss'"),
        ("mass = 1", {"file": "out.dat"}, "no file out.dat"),
    ],
)
def test_an_output_is_read_rightly_or_not_at_all(tmp_path, text, options, expected):
    (tmp_path / "stdout.txt").write_bytes(text.encode() if isinstance(text, str) else text)
    wanted = [Reading("mass", **{"key": "mass"} | options)]
    if isinstance(expected, str):
        with pytest.raises(EvaluationFailed, match=expected):
            read_outputs(tmp_path, wanted)
    else:
        assert read_outputs(tmp_path, wanted) == {"mass": expected}


def test_names_that_differ_only_in_case_are_not_mixed_up(tmp_path):
    (tmp_path / "stdout.txt").write_text("D = 1")
    with pytest.raises(EvaluationFailed, match="no d in"):
        read_outputs(tmp_path, [Reading("D", "D"), Reading("d", "d")])


def test_of_a_long_file_only_whole_lines_of_the_end_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr(readings, "MOST_BYTES", 20)
    (tmp_path / "stdout.txt").write_text("dry mass = 1\ncost = 2222")
    assert read_outputs(tmp_path, [Reading("cost", "cost")]) == {"cost": 2222}
    with pytest.raises(EvaluationFailed):
        read_outputs(tmp_path, [Reading("mass", "mass")])


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo life=1 stress=1; echo no licence >&2; exit 3", "exit code 3: no licence"),
        ("kill -SEGV $$", "SIGSEGV"),
        ("echo life = 1", "no stress in standard output"),
        ("wait", "no result within 1 seconds"),
    ],
)
def test_a_failure_is_journalled_once_with_its_folder_and_its_tree_ends(tmp_path, script, reason):
    path = write_task(tmp_path, f"sleep 60 & echo $! > child\n{script}")
    problem = CommandProblem(path, timeout=1 if script == "wait" else None)
    assert np.isnan(Journal(problem, tmp_path / "j").evaluate(ONE)).all()
    (folder,), (entry,) = (tmp_path / "task.runs").iterdir(), entries_of(tmp_path / "j")
    assert entry["error"] == f"{reason} [kept in {folder}]"
    assert have_ended(*map(int, lines_of(folder / "child")))


@pytest.mark.parametrize(("on_error", "n_paid"), [("raise", 2), ("retry", 3)])
def test_a_stored_failure_is_paid_for_again_only_on_request(tmp_path, on_error, n_paid):
    path, X = write_task(tmp_path), np.array([DESIGN, DESIGN | {"width": 2.0}])
    with ThreadPool(2) as pool:
        problem = CommandProblem(path, elementwise_runner=StarmapParallelization(pool.starmap))
        for _ in range(2):
            F, _ = Journal(problem, tmp_path / "j", on_error=on_error).evaluate(X)
    assert F[0, 0] == -4.5 and math.isnan(F[1, 0]) and len(lines_of(tmp_path / "paid")) == n_paid


def test_a_simulator_that_never_works_stops_the_run(tmp_path, caplog):
    with pytest.raises(EvaluationFailed, match=r"first 30 evaluations failed.*exit code 1"):
        minimize(CommandProblem(write_task(tmp_path, "exit 1")), EDGE(), seed=101)
    assert caplog.text.count("An evaluation failed") == 1


def test_a_program_that_cannot_start_is_no_failed_evaluation(tmp_path):
    problem = CommandProblem(write_task(tmp_path, task=TASK.replace('"sh"', '"no-such-solver"')))
    with pytest.raises(OSError, match="Cannot run no-such-solver"):
        problem.evaluate(ONE)


def test_a_result_that_missed_the_journal_is_found_in_its_folder(tmp_path, monkeypatch):
    problem, path = CommandProblem(write_task(tmp_path)), tmp_path / "j"
    journal = Journal(problem, path)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("pymoo_ext.journalling.calls.append", lambda *_: 1 / 0)
        journal.evaluate(ONE)
    shutil.copy(path, tmp_path / "other")
    assert len(Journal(problem, tmp_path / "other").points()) == 0
    assert Journal(problem, path).evaluate(ONE)[0] == -4.5
    assert len(lines_of(tmp_path / "paid")) == len(entries_of(path)) == 1
    assert [path.name for path in (tmp_path / "task.runs").iterdir()] == ["best"]


def test_a_command_that_finishes_while_its_tree_is_sought_keeps_its_result(tmp_path, monkeypatch):
    def slowly(process, recursive):
        (tmp_path / "go").touch()
        assert have_ended(process.pid)
        return []

    monkeypatch.setattr(psutil.Process, "children", slowly)
    command, replies = (
        ["sh", "-c", "for i in $(seq 600); do [ -e go ] && exit 5; sleep 0.05; done"],
        [],
    )
    request = {"id": 1, "command": command, "folder": tmp_path, "timeout": None, "stdin": None}
    job = launch_server._Job(request | {"environment": None}, guardian, replies.append)
    job.is_over.set()  # as when the run is killed
    job.run()
    assert replies == [{"id": 1, "returncode": 5}] and (tmp_path / launch_server.ENDING).exists()


def test_a_command_that_was_ended_with_its_run_is_no_failure(tmp_path, monkeypatch):
    problem, path = CommandProblem(write_task(tmp_path, "kill -TERM $$")), tmp_path / "j"
    journal = Journal(problem, path)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("pymoo_ext.journalling.calls.append", lambda *_: 1 / 0)
        journal.evaluate(ONE)
    Journal(problem, path)
    assert entries_of(path) == list((tmp_path / "task.runs").iterdir()) == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("timeout", "timout", "timout is not a known key. Did you mean 'timeout'"),
        ("[constraints]", "[constraint]", "Did you mean 'constraints'"),
        ("max = 250", "maks = 250", "constraints.stress.maks .* Did you mean 'max'"),
        ("max = 250", 'max = "250 MPa"', "constraints.stress.max must be a finite number"),
        ("{ max = 250 }", "250", "constraints.stress needs a limit"),
        ("max = 250", "max = 1, min = 2", "stress.min is 2, which is above"),
        ("max = 250", "max = 1, equals = 2", "stress.max does not go with equals"),
        ("maximize", "maxmize", "objectives.life .* Did you mean 'maximize'"),
        ("min = 0.1, ", "", "variables.width.min is missing"),
        ("min = 0.1", "min = 0,1", "line 4.* decimal point"),
        ("min = 0.1", "min = 0.1, start = 3", "width.start must be from 0.1 to 2"),
        ("min = 0.1", 'min = 0.1, type = "integer"', "width.min must be an integer"),
        ('"S355"', '"S235"', "grade.options holds 'S235' twice"),
        ("{width}", "{widht}", "command holds {widht}.* Did you mean 'width'"),
        ("{width}", "{width:d}", "0.1 has no such format"),
        (', "{grade}"', "", "variables.grade is not used"),
        ('"{grade}"', '"{grade}", ">", "log"', "no shell"),
        ('"sh", "{here}/sim.sh"', '"{here}/sin.sh"', "Did you mean 'sim.sh'"),
        ("timeout = 60", "timeout = 0", "timeout must be above 0"),
        ("timeout = 60", 'templates = ["sim.shh"]', "templates names .* Did you mean 'sim.sh'"),
        ("timeout = 60", 'copy = { "../a" = "sim.sh" }', "within the folder"),
        ("timeout = 60", 'copy = { all = "." }', "evaluations' own folder"),
        ("250 }", "250 }\ntimeout = 5", "must stand above the first"),
        ("250 }", "250 }\n[outputs]\nstres = {}", "outputs.stres .* Did you mean 'stress'"),
        ("250 }", "250 }\n[outputs]\nlife = { pattern = 'a' }", "needs brackets"),
        ("250 }", "250 }\n[outputs]\nlife = { file = '/tmp/a' }", "outputs.life.file must be"),
    ],
)
def test_a_mistake_names_its_key_before_anything_runs(tmp_path, old, new, words):
    with pytest.raises(ValueError, match=f"task.toml: .*{words}"):
        CommandProblem(write_task(tmp_path, BEAM, TASK.replace(old, new)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_task_file_saved_on_windows_is_the_same(tmp_path, encoding):
    plain = CommandProblem(path := write_task(tmp_path))
    path.write_text(TASK, encoding, newline="\r\n")
    assert (CommandProblem(path).terms, CommandProblem(path).timeout) == (plain.terms, 60)


def test_a_neighbour_that_the_command_will_not_find_is_pointed_out(tmp_path, caplog):
    CommandProblem(write_task(tmp_path, task=TASK.replace("{here}/", "")))
    assert "Did you mean '{here}/sim.sh'" in caplog.text
