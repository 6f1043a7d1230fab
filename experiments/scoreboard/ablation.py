"""python -m pymoo_ext.experiments.scoreboard.ablation [PART ...]"""

import json
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from pymoo_ext.experiments.reporting.table import Table
from pymoo_ext.experiments.scoreboard import board
from pymoo_ext.experiments.scoreboard.parts import PARTS

_COLUMNS = ["part", "family", "figure", "with", "without", "change"]
_NOTE = (
    "Each part switched off in turn. The figure is the one that changes most clearly, "
    "and ± is the standard error over the seeds."
)


def main(
    names: Annotated[list[str] | None, typer.Argument(help="Text in the parts' names.")] = None,
    update: Annotated[Path | None, typer.Option(help="Put the rows in this results file.")] = None,
    first_seed: Annotated[int, typer.Option(min=0)] = 1,
    times: Annotated[int, typer.Option(min=1, help="A multiple of the usual seeds.")] = 1,
) -> None:
    """Switch off each part of the searches in turn, and print what it earns."""
    chosen = [name for name in PARTS if not names or any(text in name for text in names)]
    if not chosen:
        raise typer.BadParameter(f"No such part. They are: {'; '.join(PARTS)}.")
    with_all = cache(lambda family: board.measured(family, first_seed, times)[0])
    for name in chosen:
        rows = []
        for family in PARTS[name].families:
            before = with_all(family)
            with PARTS[name].switched_off():
                after = board.measured(family, first_seed, times)[0]
            pairs = [[board.Mean.of(key, runs[key]) for runs in (before, after)] for key in before]
            old, new = max(pairs, key=lambda pair: pair[1].errors_from(pair[0]))
            rows.append([name, family, old.figure, str(old), str(new), new.change_from(old)])
            print(*rows[-1], new.verdict(old), sep=" | ", flush=True)
        if update is not None:
            _update(update, rows)


def _update(path: Path, rows: list[list[str]]) -> None:
    """Replace one part's rows, and drop those of parts that are gone."""
    old = json.loads(path.read_text("utf-8"))["tables"][0]["rows"] if path.exists() else []
    rows = rows + [row for row in old if row[0] in PARTS and row[0] != rows[0][0]]
    rows.sort(key=lambda row: list(PARTS).index(row[0]))
    table = Table("What each part earns", _COLUMNS, rows, _NOTE, n_labels=3)
    text = json.dumps({"name": "parts", "remarks": [], "tables": [asdict(table)]})
    path.write_text(text.replace("], [", "],\n[") + "\n", "utf-8")


if __name__ == "__main__":
    typer.run(main)
