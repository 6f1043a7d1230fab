"""The cells of an .xlsx file."""

import io
import warnings
from typing import Any

Rows = list[tuple[int, list[Any]]]


def sheets_of(content: bytes, source: str) -> dict[str, Rows]:
    """The visible sheets by their names. A formula gives the value that was saved with it."""
    import openpyxl  # slow to import

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
            book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    except Exception as error:  # each kind of damage has its own, from zip, XML or openpyxl
        raise ValueError(
            f"{source} is no readable .xlsx file ({error}). Save its sheet as CSV or as .xlsx."
        ) from None
    return {
        sheet.title: [
            (number, ["" if cell is None else cell for cell in row])
            for number, row in enumerate(sheet.iter_rows(values_only=True), start=1)
        ]
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    }
