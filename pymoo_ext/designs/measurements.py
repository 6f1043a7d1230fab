"""Columns of measured numbers, from the same kinds of file as earlier designs."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

from pymoo_ext.designs.cells import Numbers, is_blank, text_of
from pymoo_ext.designs.header import NameIndex, check_units
from pymoo_ext.designs.sheet import read_table
from pymoo_ext.support.options import suggestion


def measured_columns(
    path: Path, titles: list[str], measured: str, units: Mapping[str, str]
) -> list[list[float]]:
    """A column for each title. A row is left out if its `measured` cell is blank."""
    table = read_table(path, titles, "columns")
    found = NameIndex(titles).columns(table.header)
    for title, columns in found.items():
        if len(columns) != 1:
            hint = "" if columns else suggestion(title, map(text_of, table.header))
            raise ValueError(
                f"{table.source} has {len(columns) or 'no'} columns for {title}.{hint}"
            )
    places = {title: columns[0] for title, columns in found.items()}
    header, body = table.header, table.rows
    if body and all(_is_unit(body[0][1][place]) for place in places.values()):
        header = [
            f"{t} [{text_of(u).strip('()[]')}]" for t, u in zip(header, body[0][1], strict=False)
        ]
        body = body[1:]
    check_units(table.source, header, places, units)
    rows = [(label, row) for label, row in body if not is_blank(row[places[measured]])]
    if not rows:
        raise ValueError(f"{table.source} holds no measurement below its header.")
    numbers = Numbers((row[i] for _, row in rows for i in places.values()), table.decimal_mark)
    values: dict[str, list[float]] = {title: [] for title in titles}
    for label, row in rows:
        for title, place in places.items():
            try:
                values[title].append(value := numbers.read(row[place]))
                if not math.isfinite(value):
                    raise ValueError(f"{value} is not finite")
            except ValueError as error:
                raise ValueError(f"{table.source}, row {label}, {title}: {error}.") from None
    return [values[title] for title in titles]


def _is_unit(cell: object) -> bool:
    """Instruments often write a row of them below the titles."""
    text = text_of(cell)
    return re.fullmatch(r"[(\[]?(?:1/)?[^\d.,+#-][^,]{0,11}|-", text) is not None
