"""Entries that state their own uncertainty. Both spellings become one, mid±radius, before a line is split."""

import re
from decimal import Context, Decimal, Inexact

from luqr.audience import off, on
from luqr.errors import FileFormatError
from luqr.io.contents import Reading, quoted
from luqr.io.numbers import number
from luqr.uncertain import Uncertain

Line = tuple[int, str]
_END = r"\s*([-+.\d][-+.\deEdD]*)\s*"
_PAIR = re.compile(rf"\[{_END},{_END}\]")
_PLUS_MINUS = re.compile(r"(?<=[\d.]) *(?:±|\+/-) *(?=[\d.,])")
_EXACTLY = Context(prec=2000, traps=[Inexact])


def uncertain(token: str) -> Uncertain | None:
    """The entry that a token like 1.0±0.1 spells, or None."""
    before, _, after = token.partition("±")
    mid, radius = number(before, exact=True), number(after, exact=True)
    if isinstance(mid, Decimal) and isinstance(radius, Decimal) and radius >= 0:
        return Uncertain(mid, radius)
    return None


def _around_its_middle(pair: re.Match[str]) -> str:
    low, high = (number(end, exact=True) for end in pair.groups())
    if not (isinstance(low, Decimal) and isinstance(high, Decimal) and low <= high):
        raise FileFormatError(
            f"The brackets may be intervals or rows, but {quoted(pair[0])} is no interval. "
            f"Put its smaller end first, or give {off('intervals')} if each bracket is a row."
        )
    try:
        return f"{_EXACTLY.divide(_EXACTLY.add(low, high), 2)}±{_EXACTLY.divide(_EXACTLY.subtract(high, low), 2)}"
    except Inexact:
        raise FileFormatError(f"The ends of {quoted(pair[0])} differ too much in size. Round the smaller.") from None


def in_cell(text: str) -> str:
    """The cell of a sheet, with an interval as mid±radius."""
    pair = _PAIR.fullmatch(text)
    return _around_its_middle(pair) if pair else _PLUS_MINUS.sub("±", text)


def _stands_beside_an_entry(text: str) -> bool:
    return bool(_PAIR.search(text) and re.search(r'[\d"]', _PAIR.sub("", text, 1))) and "=" not in text


def _pairs_are_intervals(lines: list[Line], reading: Reading) -> bool:
    """A bracket that has its line to itself is a row, as in Python."""
    whole = "\n".join(text for _, text in lines)
    if reading.intervals is not None or re.search(r"[\[\]]", _PAIR.sub("", whole)):
        return bool(reading.intervals)
    if sum(_stands_beside_an_entry(text) for _, text in lines) > 1:
        return True
    ends = [(number(low), number(high)) for low, high in _PAIR.findall(whole)]
    if len(ends) > 1 and all(low is not None and high is not None and low <= high for low, high in ends):
        reading.notes.append(f"Read each bracket as a row. If they are intervals, say {on('intervals')}.")
    return False


def in_lines(lines: list[Line], reading: Reading) -> list[Line]:
    """The lines of a text, with each interval as mid±radius."""
    if any("[" in text for _, text in lines) and _pairs_are_intervals(lines, reading):
        lines = [(k, _PAIR.sub(lambda pair: f" {_around_its_middle(pair)}", text)) for k, text in lines]
    return [(k, _PLUS_MINUS.sub("±", text) if "±" in text or "+/-" in text else text) for k, text in lines]
