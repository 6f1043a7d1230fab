"""The one number that a program has printed, told from what stands around it."""

import math
import re

from pymoo_ext.support.text import number_in

MOST_QUOTED = 160

_WORD = re.compile(r"(?:[^\s,;]|,(?=\d))*+")
_NUMERAL = r"(?:[-+\N{MINUS SIGN}]?\.?\d|[-+]?(?i:nan|inf)\b|\*{3})"
_EXPONENT = r"[EeDd]\s*[-+\N{MINUS SIGN}]?\s*\d"
_NEXT_PAIR = re.compile(r"[\s,;]*+\w[^\s=,;]*+\s*+=")
# Of the prefixes, m, K and T are left out: alone, they are metres, kelvins and teslas.
_FACTOR = (
    r"(?:[kMGunpf\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]"
    r"|(?i:meg|mio|mn|bn|(?:thousand|million|billion|trillion)s?))"
)
_OPERATOR = r"(?:[-+*/^,;:|x\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}]|\*\*|->|\.{2,3}|to|or|and)"
_POWER_OF_TEN = r"(?:[x*\N{MULTIPLICATION SIGN}]\s*1(?:0|[Ee])|10(?:\^|\*\*))"
_SEVERAL = "which is more than one number"
_RECIPROCAL_UNIT = re.compile(r"\s+1/\(?[^\W\d_]")  # 1/s, 1/(m K)
_DOUBTS = [
    (re.compile(rf"\s*{_EXPONENT}"), "whose exponent stands apart"),
    (re.compile(rf"\s*{_OPERATOR}?\s*{_NUMERAL}"), _SEVERAL),
    (re.compile(rf"\s*([^\s\d,;]+)[\s,;]+{_NUMERAL}\S*\s*\1(?!\w)"), _SEVERAL),  # 1 kg, 2 kg
    (re.compile(r"\s*(?:d|days?|h|hours?|min|minutes?|ft|lb|deg),?\s+\d"), _SEVERAL),  # 1 h 30 min
    (re.compile(rf"\s*{_FACTOR}(?![\w/])"), "whose suffix may be a factor"),
    (re.compile(rf"\s*[(\[]\s*{_POWER_OF_TEN}"), "whose suffix may be a factor"),  # (x1000)
]
_REST_OF_NUMBER = re.compile(rf"{_EXPONENT}|\s+[EeDd][-+]\d")
_SIGN_BEFORE = re.compile(r"(?:^|[\s=:(])[-\N{MINUS SIGN}]\Z")
_PLAIN = re.compile(r"-?\d++\.?\d*+(?:[Ee][-+]\d++)?", re.ASCII)
_NO_NUMBER = re.compile(r"[-+]?(?i:nan|inf|infinity|1\.#\w+)|\*{3,}")
# Digits in a unit are powers, since 4k7 is 4,700.
_JOINED_UNIT = re.compile(
    r"(?P<number>[-+\N{MINUS SIGN}]?[\d.]++(?:[EeDd][-+]?\d+)?+)"
    r"(?P<unit>(?:[%\N{DEGREE SIGN}]|[^\W\d_])"
    r"(?:[^\W\d_]|[/*\N{MIDDLE DOT}](?=[^\W\d_])|\^-?\d|(?<=m)[234])*)"
)
# Joined to a number, these are also SPICE's factors, a cut exponent, or an imaginary part.
_NO_UNIT = re.compile(rf"{_FACTOR}|[mKTtgUPaEeDdQqijxXB]|(?i:mil|nan|inf|st|nd|rd|th)")
_PREFIX = "[kMGTcmunp\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]?"
_UNIT = re.compile(
    rf"[(\[].*[)\]]|(?!.*\d\d).*[/%\N{{DEGREE SIGN}}].*|-|{_POWER_OF_TEN}.*"
    rf"|{_PREFIX}(?:[mgsAKNJWVFHCTLl]|Pa|Hz|Nm|Wh|eV|mol|bar|rad|[Oo]hm)(?:\^?[234])?"
    r"|(?i:ft|feet|in|inch|lbf?|kips?|[pk]si|gpm|cfs|lps|deg|db|rpm|hr?|min"
    r"|(?:sec|second|hour|day|volt|amp|met(?:er|re))s?)"
)


class Unreadable(ValueError):
    """The message says what is wrong with an output, and follows its name."""


def finite_number(text: str) -> float:
    """The number that is the whole of this text."""
    value = number_in(text)
    if value is None or not math.isfinite(value):
        raise Unreadable(f"is {text[:MOST_QUOTED]!r}, not a finite number")
    return value


def is_numeral(text: str) -> bool:
    """A number, or what a program prints in place of one."""
    if _PLAIN.fullmatch(text):  # several times quicker, for long tables
        return True
    return number_in(text) is not None or _NO_NUMBER.fullmatch(text) is not None


def listed_numbers(text: str) -> list[float]:
    """
    >>> listed_numbers("[1, 2.5]"), listed_numbers("1 2.5")
    ([1.0, 2.5], [1.0, 2.5])
    """
    if (text := text.strip())[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1]
    return [finite_number(word) for word in text.split("," if "," in text else None)]


def is_unit(text: str) -> bool:
    """Whether a word above a column is in brackets or is a common unit."""
    return _UNIT.fullmatch(text) is not None


def check_unit(printed: str, unit: str | None) -> None:
    """Some programs choose a prefix to suit each value, and nothing is converted."""
    if unit and printed != unit:
        for base in {unit, re.sub(f"^{_PREFIX}", "", unit)} - {""}:
            if re.fullmatch(_PREFIX + re.escape(base), printed):
                raise Unreadable(f"is in {printed}, but the task says {unit}")


def check_label(printed: str, unit: str | None) -> None:
    """Of a unit in brackets after a name or a title."""
    check_unit(printed, unit)
    if re.search(r"10|\d[Ee]", printed):
        raise Unreadable(f"is in {printed!r}, which may hold a factor")


def leading_number(text: str, unit: str | None = None) -> float:
    """The number that begins the rest of a line. What follows it must leave its value as it is.

    >>> leading_number("12.5 kg at node 7"), leading_number("12.5 k = 3")
    (12.5, 12.5)
    >>> leading_number("12.5kg"), leading_number("12.5m", unit="m")
    (12.5, 12.5)
    """
    word = _WORD.match(text)
    assert word is not None
    end, joined = word.end(), _JOINED_UNIT.fullmatch(word[0])
    has_unit = joined and (joined["unit"] == unit or not _NO_UNIT.fullmatch(joined["unit"]))
    if joined and has_unit and number_in(joined["number"]) is not None:
        end = joined.end("number")
    value, rest = finite_number(text[:end]), " " * (end < word.end()) + text[end:]
    if not _NEXT_PAIR.match(rest):
        check_unit("".join(rest.split()[:1]).strip(",;()[]"), unit)
    if not (_NEXT_PAIR.match(rest) or _RECIPROCAL_UNIT.match(rest)):
        for sign, doubt in _DOUBTS:
            if sign.match(rest):
                raise Unreadable(f"is {text[:MOST_QUOTED].strip()!r}, {doubt}")
    return value


def matched_number(match: re.Match[str], before: str, after: str) -> float:
    """A pattern's first group, unless it leaves out the sign, the decimals or the exponent.

    Digits may follow it, since the fields of a fixed width can run together.
    """
    value = finite_number(text := match[1])
    lacks_decimals = "." not in text and re.match(r"\.\d*[1-9]", after)
    lacks_sign = _SIGN_BEFORE.search(before) and not re.search(r"-\??\(", match.re.pattern)
    if lacks_decimals or _REST_OF_NUMBER.match(after) or (lacks_sign and text[0] not in " +-"):
        line = (before[-MOST_QUOTED // 2 :] + text + after)[:MOST_QUOTED].strip()
        raise Unreadable(f"is {text!r} by its pattern, which is part of a number in {line!r}")
    return value
