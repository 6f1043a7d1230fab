"""python -m pymoo_ext.experiments.scoreboard [FAMILY ...]"""

from pathlib import Path
from typing import Annotated

import typer

from pymoo_ext.experiments.scoreboard import board
from pymoo_ext.experiments.scoreboard.families import FAMILIES
from pymoo_ext.support.options import suggestion

_ROW = "{:<34}{:<13}{:>10}{:>10}{:>20}  {}"


def main(
    families: Annotated[list[str] | None, typer.Argument(help=", ".join(FAMILIES))] = None,
    against: Annotated[Path, typer.Option(help="The scores to compare with.")] = board.STORED,
    save: Annotated[Path | None, typer.Option(help="Put the new scores in this file.")] = None,
    first_seed: Annotated[int, typer.Option(min=0, help="Develop on other seeds.")] = 1,
    times: Annotated[int, typer.Option(min=1, help="A multiple of the usual seeds.")] = 1,
    by_problem: Annotated[bool, typer.Option("--by-problem")] = False,
) -> None:
    """Score EDGE and MOEDGE beside stored scores. A verdict needs two standard errors."""
    for name in set(families or ()) - FAMILIES.keys():
        raise typer.BadParameter(f"There is no family {name!r}.{suggestion(name, FAMILIES)}")
    stored, seconds = board.read(against), {}
    print(_ROW.format("family", "figure", "stored", "now", "change", ""))
    for name in families or FAMILIES:
        runs, seconds[name] = board.measured(name, first_seed, times)
        for row in board.compared(name, runs, stored.get(name, {}), by_problem):
            print(_ROW.format(*row).rstrip(), flush=True)
        if save is not None:
            board.store(save, name, runs)
    listed = ", ".join(f"{name} {spent:.0f}" for name, spent in seconds.items())
    print(f"{sum(seconds.values()):.0f} CPU seconds: {listed}")


if __name__ == "__main__":
    typer.run(main)
