"""The table of `verbose=True` and the bar of `progress=True`."""

from collections.abc import Mapping
from typing import Any

from pymoo.util.display.column import Column
from pymoo.util.display.display import Display
from pymoo.util.display.output import Output


class StatusOutput(Output):
    """Prints an algorithm's `status()`. It never asks the problem for its (remote) front."""

    def initialize(self, algorithm: Any) -> None:
        self.status_columns = [Column(name) for name in algorithm.status()]
        self.columns += self.status_columns

    def update(self, algorithm: Any) -> None:
        super().update(algorithm)
        status: Mapping[str, float | str | None] = algorithm.status()
        for column in self.status_columns:
            value = status[column.name]
            column.set(f"{value:.7g}" if isinstance(value, float) else value)


class PicklableDisplay(Display):
    """pymoo's display, whose running progress bar is left out of pickles."""

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "progress": None}
