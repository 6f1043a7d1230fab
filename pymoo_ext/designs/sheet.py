"""`read_designs`: a CSV file, however a spreadsheet has saved it."""

import contextlib
import csv
import io
import os
import re
from itertools import islice
from pathlib import Path

from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_ext.core.names import variable_names
from pymoo_ext.designs.cells import text_of
from pymoo_ext.designs.header import NameIndex
from pymoo_ext.designs.table import Table, designs_in
from pymoo_ext.support.options import check_instance
from pymoo_ext.support.text import decoded

# With the decimal mark to assume. Semicolons go first, so that one column of 1,5 stays whole.
_DELIMITERS = {";": None, ",": ".", "\t": ".", "|": "."}
_MOST_ROWS_ABOVE_HEADER = 50
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_designs(path: str | os.PathLike[str], problem: Problem) -> Population:
    """Earlier designs from a CSV file, for `sampling=`.

    Columns are matched to the problem's variables, objectives and constraints by name, and the
    others are ignored. A row that has all its outputs keeps them and costs no evaluation. A row
    that does not fit raises `ValueError`, which names it.
    """
    check_instance("problem", problem, Problem)
    path = Path(path).expanduser()
    content = path.read_bytes()
    if content.startswith(_WORKBOOK_MARKS):
        raise ValueError(f"{path.name} is a workbook. Save its sheet as CSV.")
    try:
        text = decoded(content, "surrogateescape")
    except UnicodeDecodeError:  # damaged UTF-16
        text = decoded(content, "replace")
    # Text is only compared with known names, so a wrong guess of a code page misreads no value.
    text = _STRAY_BYTE.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text)
    try:
        return designs_in(_table(text, path.name, variable_names(problem)), problem)
    except csv.Error as error:
        raise ValueError(f"{path.name} cannot be read as CSV: {error}.") from None


def _table(text: str, source: str, names: list[str]) -> Table:
    """The header is the first row, under any delimiter, that has the most of these names."""

    def rows(delimiter: str) -> enumerate[list[str]]:
        lines = io.StringIO(text.rstrip("\x1a"))  # the end mark of old Windows programs
        return enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), start=1)

    index, best, n_named = NameIndex(names), None, 0
    for delimiter in _DELIMITERS:
        # Under the wrong delimiter, a wide row is one cell, which may pass the csv module's limit.
        with contextlib.suppress(csv.Error):
            for number, row in islice(rows(delimiter), _MOST_ROWS_ABOVE_HEADER):
                if n_named == len(names):
                    break
                if (n := sum(map(bool, index.columns(row).values()))) > n_named:
                    best, n_named = (delimiter, number, row), n
    if best is None:
        listed = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
        raise ValueError(f"{source} has no header row that names the variables: {listed}.")
    delimiter, first, header = best
    body: list[tuple[object, list[str]]] = []
    for number, row in islice(rows(delimiter), first, None):
        is_comment = len(row) > 0 and row[0].startswith("# ")
        if any(map(text_of, row)) and row != header and not is_comment:
            if any(map(text_of, row[len(header) :])):
                raise ValueError(
                    f"{source}, row {number} has {len(row)} cells, but the header has "
                    f"{len(header)}. Does a value hold a {delimiter!r}?"
                )
            body.append((number, row + [""] * (len(header) - len(row))))
    return Table(source, header, body, "." if len(header) == 1 else _DELIMITERS[delimiter])
