"""A journal as the past of a run that is about to go on."""

import contextlib
import copy
from collections import Counter
from collections.abc import Iterator

from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_ext.evaluation.attempts import kind_of
from pymoo_ext.journalling.file import append
from pymoo_ext.journalling.journal import Journal
from pymoo_ext.journalling.lines import Evaluation
from pymoo_ext.journalling.runs import RunLine, add_to, text_of


def through(journal: Journal, stand_in: Problem) -> Journal:
    """The same journal, whose new points go to a stand-in for its problem."""
    twin = copy.deepcopy(journal)
    twin.problem = stand_in
    if twin.on_error == "raise" and getattr(stand_in, "reports_failures", False):
        twin._open()
        if twin._ledger.has_succeeded:
            unanswered = _unanswered(twin)
            twin._ledger.set_aside = []
            twin._remember(unanswered)
    return twin


def describe(journal: Journal, *lines: RunLine) -> None:
    """Add lines about a run."""
    journal._open().check_open()
    append(journal.path, b"".join(map(text_of, lines)))
    for line in lines:
        add_to(journal._ledger.runs, line)


@contextlib.contextmanager
def replaying(journal: Journal) -> Iterator[None]:
    """Within it, the journal raises `PathLost` rather than pay while a stored point is unused."""
    journal._open()
    ledger = journal._ledger
    ledger.unvisited = {key for key, known in ledger.known.items() if not known.arguments}
    try:
        yield
    finally:
        ledger.unvisited = set()


def everything_in(journal: Journal) -> Population:
    """Every stored point, failures too. Those that are to be retried come without values."""
    stored = [evaluation for evaluation in journal._evaluations() if not evaluation.arguments]
    again = _unanswered(journal) if journal.on_error == "retry" else []
    retried = [Individual(X=one.X) for one in journal._individuals(journal._points(again))]
    return Population([*journal._individuals(journal._points(stored)), *retried])


def failures_in(journal: Journal) -> Counter[str]:
    return Counter(kind_of(str(evaluation.error)) for evaluation in journal._errors())


def _unanswered(journal: Journal) -> list[Evaluation]:
    ledger = journal._ledger
    latest = {e.key: e for e in ledger.set_aside}
    return [evaluation for key, evaluation in latest.items() if key not in ledger.known]
