"""Totals and other statistics in a table. One is left out only if the numbers bear out its name."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial

import numpy as np

from luqr.io.contents import Reading, quoted
from luqr.io.doubts import either_way
from luqr.io.numbers import Number
from luqr.support.floating import quiet
from luqr.support.uncertain import Uncertain

_NEAR = 0.01  # a statistic that is off by less than this share is in doubt
_COARSE = 0.1  # and so is one that agrees only to more than this share
_IN_DOUBLES = 1e-13
_Statistic = Callable[[np.ndarray, np.ndarray], list[tuple[np.ndarray, np.ndarray]]]


def _sums(X: np.ndarray, units: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The sums that a total may be, since it may cover only the last few lines before it."""
    totals, errors = (np.cumsum(each[::-1], axis=0)[1:] for each in (X, units))
    return list(zip(totals[::-1], errors[::-1], strict=True))


def _plain(
    function: Callable[..., np.ndarray], X: np.ndarray, units: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    return [(function(X, axis=0), units.max(axis=0))]


def _spreads(power: int, X: np.ndarray, units: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The standard deviation or the variance, of a sample and of a population."""
    deviations = [X.std(axis=0, ddof=lost) for lost in (1, 0)]
    return [(each**power, (each + 2 * units.max(axis=0)) ** power - each**power) for each in deviations]


_STATISTICS: dict[str, _Statistic] = {
    r"((grand|sub|row|column)[ -]?)?(totals?|sums?)|summe|Σ": _sums,
    r"all": lambda X, units: _sums(X, units) + _plain(np.mean, X, units),  # the margins of pandas
    r"(mean|average|avg)s?": partial(_plain, np.mean),
    r"median": partial(_plain, np.median),
    r"min(imum)?": partial(_plain, np.min),
    r"max(imum)?": partial(_plain, np.max),
    r"s\.?d|st(d|andard)?\.? ?(dev|deviation)?": partial(_spreads, 1),
    r"var(iance)?": partial(_spreads, 2),
    r"count": lambda X, _: [(np.full(X.shape[1], len(X)), np.zeros(X.shape[1]))],
}
_NAMES = re.compile(
    "(?:" + "|".join(f"(?P<s{k}>{name})" for k, name in enumerate(_STATISTICS)) + r")[.:]?( ?[(\[].*)?", re.I
)


def is_summary(label: str) -> bool:
    """Return whether a row or a column with this label may be a statistic of the others."""
    return bool(_NAMES.fullmatch(label))


def _statistic(label: str) -> _Statistic:
    match = _NAMES.fullmatch(label)
    return next(each for k, each in enumerate(_STATISTICS.values()) if match and match[f"s{k}"])


def _half_unit(x: Number | Uncertain | None) -> float:
    written = x.mid if isinstance(x, Uncertain) else x
    return (
        float(Decimal(5).scaleb(min(int(written.as_tuple().exponent) - 1, 300))) if isinstance(written, Decimal) else 0
    )


def _agreement(label: str, line: np.ndarray, own: np.ndarray, others: np.ndarray, units: np.ndarray) -> bool | None:
    """Return whether a line is that statistic of the others within their digits; None if it is in doubt."""
    is_given = ~np.isnan(line)
    slack = _IN_DOUBLES * abs(others).sum(axis=0)[is_given]
    found: bool | None = False
    for expected, error in _statistic(label)(others, units) if len(others) > 1 else []:
        gap, room = abs(line - expected)[is_given], (own + error)[is_given]
        size = abs(expected[is_given])
        if (gap <= slack).all() or ((gap <= room + slack).all() and room.sum() <= _COARSE * size.sum()):
            return True
        is_near = (gap <= np.minimum(room, _COARSE * size) + slack) | (gap <= _NEAR * size)
        if (gap <= room + slack).all() or 2 * is_near.sum() > len(gap):
            found = None
    return found


def _lines_left_out(
    X: np.ndarray, own: np.ndarray, units: np.ndarray, labels: Sequence[str], what: str, reading: Reading
) -> list[int]:
    """Return the rows of X that are statistics of those before them; or, for the first, of those after it."""
    kept_by_user = reading.keep_rows if what == "row" else reading.keep
    named = [k for k, label in enumerate(labels) if is_summary(label)]
    found: list[int] = []
    for k in named:
        if labels[k] in kept_by_user or str(k + 1 - len(found)) in kept_by_user:
            continue
        others = [j for j in range(k) if j not in found] or [j for j in range(len(X)) if j not in named]
        agrees = reading.totals or _agreement(labels[k], X[k], own[k], X[others], units[others])
        name = f"{what} {quoted(labels[k])}"
        if agrees is None:
            raise either_way(f"The {name} nearly fits its name", "totals", "a summary", "data")
        found += [k] * agrees
        checked = "" if reading.totals else ", which the other numbers bear out"
        reading.notes.append(
            f"Skipped the {name} as a summary{checked}." if agrees else f"The {name} is no summary, so it is data."
        )
    return found


@quiet
def left_out(
    values: np.ndarray, rows: Sequence[str], columns: Sequence[str], reading: Reading
) -> tuple[list[int], list[int]]:
    """Return the rows and the columns that are summaries. `values` holds exact numbers, and None for other cells."""
    X = np.array([np.nan if x is None else complex(x) for x in values.flat]).reshape(values.shape)
    X = X if X.imag.any() else X.real
    own = np.vectorize(_half_unit, otypes=[float])(values)
    finest = np.where(own > 0, own, np.inf).min(axis=0)  # trailing zeros may have been dropped
    units = np.minimum(own, np.maximum(finest, own / 100))
    of_rows = _lines_left_out(X, own, units, rows, "row", reading)
    X, own, units = (np.delete(each, of_rows, axis=0).T for each in (X, own, units))
    return of_rows, _lines_left_out(X, own, units, columns, "column", reading)
