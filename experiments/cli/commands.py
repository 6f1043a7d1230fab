"""What the commands do and print, once their options have been checked."""

import sys
from functools import partial
from pathlib import Path

from pymoo.core.problem import Problem
from rich.console import Console

from pymoo_ext import experiments
from pymoo_ext.evaluation.attempts import EvaluationFailed
from pymoo_ext.evaluation.command.checking import Check
from pymoo_ext.evaluation.command.task import read_task
from pymoo_ext.experiments.catalogue.algorithms import OURS, PEERS
from pymoo_ext.experiments.catalogue.problems import GROUPS
from pymoo_ext.experiments.catalogue.stock import STOCK
from pymoo_ext.experiments.cli import solution_output, solving
from pymoo_ext.experiments.cli.function_subject import typed_design
from pymoo_ext.experiments.cli.request import Format, Request
from pymoo_ext.experiments.cli.terminal import (
    Exit,
    fail,
    output_to_stderr,
    printing,
    progress_bar,
)
from pymoo_ext.experiments.reporting.findings import from_journal
from pymoo_ext.experiments.reporting.journal_report import (
    every_evaluation,
    journal_report,
    report_paths,
)
from pymoo_ext.experiments.reporting.page.page import page_of
from pymoo_ext.experiments.reporting.report import report_of, write_csv, write_data
from pymoo_ext.experiments.reporting.table import Table, number
from pymoo_ext.experiments.study.files import write_atomically
from pymoo_ext.journalling.contents import Contents
from pymoo_ext.problems.registry import ALL_PROBLEMS, PROBLEMS, get_problem
from pymoo_ext.support.options import check_number


def check(path: Path, x0: str | None, is_once: bool, timeout: float | None) -> None:
    if timeout is not None:
        check_number("--timeout", timeout, 0, 1e9, open_low=True)
    task = read_task(path.expanduser())
    design = None if x0 is None else typed_design(x0, Problem(vars=task.names.variables.kinds))
    try:
        Check(task, timeout, partial(print, flush=True)).run(design, not is_once)
    except EvaluationFailed as failure:
        raise EvaluationFailed(f"This design failed: {failure}") from None


def solve(request: Request, as_json: bool, front: Path | None, plot: Path | None) -> Exit:
    solution_output.check_writable(plot, is_picture=True)
    solution_output.check_writable(front)
    with progress_bar("evaluations") as progress, output_to_stderr(as_json):
        solution = solving.solve(request, progress)
    failures = [
        fail(m, Exit.BAD_CALL) for m in solution_output.deliver(solution, as_json, front, plot)
    ]
    if solution.ended_by is not None:
        raise solution.ended_by
    if failures:
        raise failures[0]
    facts = solution.explanation
    return Exit.SUCCESS if facts.feasible and not facts.is_unbounded else Exit.NOTHING_FEASIBLE


def list_names() -> None:
    rows = []
    for name in ALL_PROBLEMS:
        problem = get_problem(name)
        sizes = (problem.n_var, problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr)
        # Solving every discrete family exactly would take seconds.
        best = number(problem.best_known, 10) if name in PROBLEMS else "computed"
        rows.append([name, *map(str, sizes), best])
    columns = ["name", "variables", "objectives", "inequalities", "equalities", "best known"]
    note = f"Groups: {', '.join(GROUPS)}. pymoo's own names, such as zdt1 or mw3, work too."
    note += " A discrete family computes its exact optimum when a run needs it."
    Table("Problems", columns, rows, note).print(Console())
    rows = [[name, str(cls.__doc__).splitlines()[0]] for name, cls in OURS.items()]
    note = f"From pymoo: {', '.join(STOCK)}. Peers for `compare`: {', '.join(PEERS)}."
    Table("Algorithms", ["name", "what it is"], rows, note, 2).print(Console())


def report(study: experiments.Study, form: Format, folder: Path) -> None:
    """Printed first, so that a folder that cannot be written does not hide the tables."""
    result = report_of(study)
    try:
        show(result, form)
    finally:
        result.write(study.folder)
        write_data(study)
    show_place(folder, form)


def report_journal(path: Path, form: Format) -> None:
    findings, (page, sheet) = from_journal(Contents(path)), report_paths(path)
    try:
        show(journal_report(findings), form)
    finally:
        write_csv(sheet, every_evaluation(findings))
        write_atomically(page, page_of(findings))
    print(f"Report: {page} and {sheet}", file=sys.stdout if form is Format.TEXT else sys.stderr)


def show(result: experiments.Report, form: Format) -> None:
    with printing():
        if form is Format.TEXT:
            for table in result.tables:
                table.print(Console())
        else:
            print(result.markdown() if form is Format.MARKDOWN else result.latex())
        for remark in result.remarks:
            print(remark, file=sys.stdout if form is Format.TEXT else sys.stderr)


def show_place(folder: Path, form: Format) -> None:
    print(
        f"Report: {folder / 'report.html'}", file=sys.stdout if form is Format.TEXT else sys.stderr
    )
