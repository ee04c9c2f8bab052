"""From "my data are good to six digits" to the set of perturbations that this means, and back."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np

from luqr import display, inputs
from luqr.arithmetic.balls import ball, precision, round_up
from luqr.arithmetic.entries import Entries
from luqr.arithmetic.upper import Upper
from luqr.errors import InputError
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.qr import QR
from luqr.results import Bounds


@dataclass(frozen=True)
class Question:
    """What is known about the errors in A. `unit` is the option that said it, and `size` is δ, ε or u."""

    text: str
    unit: str
    size: float
    W: np.ndarray | None = None

    def bounds(self, F: Any, certified: bool) -> Bounds:
        """The bounds for one factorization."""
        (m, n), symmetric = F.shape, isinstance(F, Cholesky)
        if self.W is not None:
            return F.within(np.maximum(self.W, self.W.T) if symmetric else self.W, certified=certified)
        if self.unit != "precision":
            return (F.normwise if self.unit == "absolute" else F.relative)(self.size, certified=certified)
        if isinstance(F, QR):
            return F.componentwise(1.0, m * n * self.size, certified=certified)
        if (n + symmetric) * self.size >= 1:
            raise InputError(f"At n = {n}, γ_n says nothing in this precision. {self.remedy(0)}")
        return F.componentwise(inputs.gamma(n + symmetric, self.size), certified=certified)

    def limits(self, A: Entries) -> Upper:
        """A W with |ΔA| ≤ W, for a matrix that has no factorization. For rounding it is Cholesky's."""
        if self.W is not None or self.unit == "absolute":
            return Upper(np.full(A.values.shape, self.size) if self.W is None else self.W)
        if self.unit != "precision":
            return abs(A.enclosure()) * self.size
        root = np.sqrt(abs(np.diagonal(A.values)))
        return Upper(np.outer(root, root)) * (2 * (len(root) + 1) * self.size)

    def remedy(self, limit: float) -> str:
        """The limit of the bounds, in the user's own unit."""
        if self.unit == "precision":
            return "The worst case of so many roundings is too coarse. Check your computed factors with verify."
        if limit == 0:
            return "No smaller uncertainty would give a bound."
        if self.unit == "digits":
            return f"From {math.floor(math.log10(5 / limit)) + 1} digits on there is a bound."
        if self.unit == "as printed":
            more = math.floor(-math.log10(limit)) + 1
            return f"With {more} more digit{'s' * (more > 1)} in each entry there is a bound."
        amount = {"within": "{} times this uncertainty", "absolute": "δ = {}"}.get(self.unit, "ε = {}")
        return f"Up to {amount.format(display.down(limit))} there is a bound."


def half_units(A: Any) -> np.ndarray:
    """Half a unit in the last place of each entry that is a Decimal. Other entries, such as fractions, are exact."""
    A = np.asarray(A)
    W, half = np.zeros((2, A.size)), cache(lambda e: inputs.size(Decimal(5).scaleb(max(e - 1, -400)), "half a unit"))
    for k, x in enumerate(A.flat if A.dtype.kind == "O" else ()):
        for j, part in enumerate([x] if isinstance(x, Decimal) else [x.real, x.imag]):
            W[j, k] = half(part.as_tuple().exponent) if isinstance(part, Decimal) else 0
    if not W.any():
        raise InputError("as_printed needs the digits of a text file: read_matrix(path, exact=True). Or give digits.")
    return (Upper(W[0]).hypot(Upper(W[1])).values if W[1].any() else W[0]).reshape(A.shape)


def _relative(eps: float, text: str, unit: str = "relative") -> Question:
    return Question(f"{text}: |ΔA| ≤ ε|A| with ε = {eps:.3g}.", unit, eps)


def _digits(digits: float) -> Question:
    if not 1 <= (digits := inputs.size(digits, "digits")) <= 300:
        raise InputError(f"digits must lie between 1 and 300, but is {digits}.")
    with precision(128):
        eps = round_up(5 * ball(10) ** -ball(digits))
    return _relative(
        eps, f"Assumed: each entry is good to {digits:g} significant digits, and zeros are exact", "digits"
    )


def question(
    absolute: float | None,
    relative: float | None,
    digits: float | None,
    precision: str | None,
    within: np.ndarray | None = None,
    as_printed: np.ndarray | None = None,
    roundoff: float = 2.0**-53,
) -> Question:
    """At most one may be given. With none, the entries are good to the `roundoff` of their type."""
    if sum(x is not None for x in (absolute, relative, digits, precision, within, as_printed)) > 1:
        raise InputError("Give only one of absolute, relative, digits, precision, within and as_printed.")
    if absolute is not None:
        delta = inputs.size(absolute, "absolute")
        text = f"Assumed: the errors in A are together at most δ = {delta:.3g}, in the Frobenius norm."
        return Question(text, "absolute", delta)
    if relative is not None:
        eps = inputs.size(relative, "relative")
        return _relative(eps, "Assumed: each entry has a relative error, and zeros are exact")
    if digits is not None:
        return _digits(digits)
    if precision is not None:
        u = inputs.roundoff_of(precision)
        text = (
            f"Assumed: the rounding errors of factorizing in {precision} precision (u = {u:.3g}), "
            "modelled as a change in A with ε = γ_n for LU, γ_{n+1} for Cholesky, and mnu with C all ones for QR."
        )
        return Question(text, "precision", u)
    if (W := as_printed if within is None else within) is not None:
        amount = f"{W.max():.3g}" if W.min() == W.max() else f"{W.min():.3g} to {W.max():.3g}"
        if within is not None:
            return Question(f"Assumed: each entry is off by at most the given amount, {amount}.", "within", 1.0, W)
        return Question(
            f"Assumed: each entry is good to half a unit in its last place, {amount}.", "as printed", 1.0, W
        )
    kind = inputs.name_of(roundoff)
    return _relative(roundoff, f"No perturbation was given. Assumed: each entry is good to {kind} precision")
