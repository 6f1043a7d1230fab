"""The harness: compare any pymoo algorithms, report on a study, and reproduce the papers."""

from typing import TYPE_CHECKING

from pymoo_ext.support.lazy import load as _load

if TYPE_CHECKING:
    from pymoo_ext.experiments.errors import UsageError
    from pymoo_ext.experiments.protocols.reproduce import reproduce
    from pymoo_ext.experiments.reporting.page.page import report_run
    from pymoo_ext.experiments.reporting.report import Report, report
    from pymoo_ext.experiments.study.compare import compare
    from pymoo_ext.experiments.study.results import Study

__all__ = ["Report", "Study", "UsageError", "compare", "report", "report_run", "reproduce"]

_HOMES = {
    "UsageError": "errors",
    "reproduce": "protocols.reproduce",
    "Report": "reporting.report",
    "report": "reporting.report",
    "report_run": "reporting.page.page",
    "compare": "study.compare",
    "Study": "study.results",
}

if not TYPE_CHECKING:  # so that a type checker still sees a misspelt name

    def __getattr__(name: str) -> object:
        return _load(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
