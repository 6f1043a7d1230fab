"""Text and numbers as other programs write them."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SNIFFED_BYTES = 200
_STRAY_BYTES = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
# Fortran writes D or Q for E, and drops the letter where the exponent has three digits.
_NUMBER = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[EDQ]([-+]?\d+))?|([-+]?\d*\.\d+)([-+]\d{3})", re.I | re.ASCII
)


def encoding_of(content: bytes) -> str:
    """UTF-8, unless a byte-order mark or every other byte's being zero says otherwise."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:_SNIFFED_BYTES]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return encoding
    return "utf-8"


def decoded(content: bytes) -> str:
    """The text, without a byte-order mark and with plain newlines."""
    return _plain(content.decode(encoding_of(content)))


def leniently_decoded(content: bytes, encoding: str | None = None) -> str:
    """As `decoded`, but a byte that is not UTF-8 is taken for Windows-1252.

    It is for text that is only compared with known words, so a wrong guess misreads no value.
    """
    encoding = encoding or encoding_of(content)
    try:
        return _plain(content.decode(encoding, "strict" if encoding == "utf-8" else "replace"))
    except UnicodeDecodeError:
        return _plain(content.decode(encoding, "surrogateescape").translate(_STRAY_BYTES))


def _plain(text: str) -> str:
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def number_in(text: str) -> float | None:
    """The number that is the whole of this text, if it is one.

    >>> [number_in(text) for text in ("1.5D+02", "-.5", "0.25-102", "1,5", "1.5k", "NaN")]
    [150.0, -0.5, 2.5e-103, None, None, None]
    """
    match = _NUMBER.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    return match and float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")
