"""From "my data are good to six digits" to the set of perturbations that this means, and back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache

import numpy as np

from luqr import display, inputs
from luqr.arithmetic.arrays.balls import ball, round_up, uses_balls
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.upper import U, Upper
from luqr.audience import either, option
from luqr.caching import frozen
from luqr.errors import InputError
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.inputs.parts import Whole, terms
from luqr.results import Bounds

AnyFactorization = LU | QR | Cholesky


@dataclass(frozen=True)
class Question:
    """What is known about the errors in A. `unit` is the option that said it, and `size` is δ, ε or u.

    If there is a `W`, it is the box. `common_error` is the one error of all entries, if that is what was said.
    """

    text: str
    unit: str
    size: float
    W: np.ndarray | None = None
    parts: Sequence[inputs.MatrixLike] = ()
    radii: inputs.MatrixLike = 1
    common_error: float | None = None

    def box(self, A: Entries) -> np.ndarray | None:
        """A new W, if the errors are stated entry by entry."""
        if self.W is not None:
            return self.W.copy()
        return (abs(A.enclosure()) * self.size).values if self.unit in ("relative", "digits") else None

    def with_box(self, W: np.ndarray, sentence: str = "") -> "Question":
        """The same question for another W. The sentence says how that differs."""
        return replace(self, W=frozen(W), text=f"{self.text} {sentence}".strip())

    def bounds(self, F: AnyFactorization, *, certified: bool) -> Bounds:
        """The bounds for one factorization."""
        m, n = F.shape
        if self.parts:
            return F.varying(self.radii, self.parts, certified=certified)
        if self.W is not None:
            return F.within(np.maximum(self.W, self.W.T) if isinstance(F, Cholesky) else self.W, certified=certified)
        if self.unit == "absolute":
            return F.normwise(self.size, certified=certified)
        if self.unit != "precision":
            return F.relative(self.size, certified=certified)
        if isinstance(F, QR):
            return F.componentwise(1.0, m * n * self.size, certified=certified)
        roundings = n + 1 if isinstance(F, Cholesky) else n
        if roundings * self.size >= 1:
            raise InputError(f"At n = {n}, γ_n says nothing in this precision. {self.remedy(0)}")
        return F.componentwise(inputs.gamma(roundings, self.size), certified=certified)

    def limits(self, A: Entries) -> Upper:
        """A W with |ΔA| ≤ W, for a matrix that has no factorization. For rounding it is Cholesky's."""
        if self.parts:
            return abs(
                terms(self.radii, self.parts, None, None, Whole(A.shape, A.labels, A.is_complex, is_hermitian=False))
            )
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
        if self.unit in ("relative", "digits") and self.W is not None:
            limit = math.nextafter(limit * self.size, 0)
        if self.unit == "digits":
            return f"From {math.floor(math.log10(5 / limit)) + 1} digits on there is a bound."
        if self.unit == "as printed":
            more = math.floor(-math.log10(limit)) + 1
            return f"With {more} more {display.plural(more, 'digit')} in each entry there is a bound."
        amounts = {"within": "{} times this uncertainty", "parts": "{} times these radii", "absolute": "δ = {}"}
        amount = amounts.get(self.unit, "ε = {}")
        return f"Up to {amount.format(display.down(limit))} there is a bound."


@cache
def _half_unit(exponent: int) -> float:
    return inputs.size(Decimal((0, (5,), max(exponent - 1, -400))), "half a unit")


def _half_unit_of(x: object) -> float:
    return _half_unit(int(x.as_tuple().exponent)) if isinstance(x, Decimal) else 0.0


def half_units(A: inputs.MatrixLike) -> np.ndarray:
    """Half a unit in the last place of each entry that is a Decimal. Other entries, such as fractions, are exact."""
    array = inputs.as_array(A, "A")
    real, imaginary = np.zeros((2, array.size))
    for k, x in enumerate(array.flat if array.dtype.kind == "O" else ()):
        parts = (x, 0) if isinstance(x, Decimal) else (x.real, x.imag)
        real[k], imaginary[k] = map(_half_unit_of, parts)
    if not (real.any() or imaginary.any()):
        raise InputError(
            f"{option('as_printed')} needs the digits of {either('read_matrix(path, exact=True)', 'a text file')}. "
            f"Or give {option('digits')}."
        )
    W = Upper(real).hypot(Upper(imaginary)).values if imaginary.any() else real
    return W.reshape(array.shape)


def _relative(eps: float, text: str, unit: str = "relative") -> Question:
    return Question(f"{text}: |ΔA| ≤ ε|A| with ε = {display.assumed(eps)}.", unit, eps)


@uses_balls
def _digits(digits: inputs.Size) -> Question:
    count = inputs.size(digits, "digits")
    if not 1 <= count <= 300:
        raise InputError(f"digits must lie between 1 and 300, but is {count}.")
    if count > digits:  # fewer digits are the safe side
        count = math.nextafter(count, 0)
    eps = round_up(5 * ball(10) ** -ball(count))
    return _relative(eps, f"Assumed: each entry is good to {count:g} significant digits, and zeros are exact", "digits")


def _rounding(precision: str) -> Question:
    """Only for the types whose range NumPy knows."""
    if precision not in ("half", "single", "double"):
        raise InputError(f"Unknown precision {precision!r}. Choose from half, single, double.")
    u = inputs.roundoff_of(precision)
    text = (
        f"Assumed: the rounding errors of factorizing in {precision} precision (u = {u:.3g}), "
        "modelled as a change in A with ε = γ_n for LU, γ_{n+1} for Cholesky, and mnu with C all ones for QR."
    )
    return Question(text, "precision", u)


def _within(W: np.ndarray, text: str, unit: str) -> Question:
    least, most = display.assumed(W.min()), display.assumed(W.max())
    common = float(W.max()) if W.min() == W.max() and unit == "within" else None
    amount = most if W.min() == W.max() else f"{least} to {most}"
    return Question(f"Assumed: {text}, {amount}.", unit, 1.0, frozen(W), common_error=common)


def parameters(parts: Sequence[inputs.MatrixLike], radii: inputs.MatrixLike | None, A: Entries | None) -> Question:
    """ΔA = Σ p_k parts[k], with |p_k| ≤ radii[k]. If A is given, bad parts are refused here, and only once."""
    if radii is None or not parts:
        raise InputError(f"Parameters need both {option('parts')} and {option('radii')}.")
    text = f"Assumed: A moves by Σ p_k A_k, for {len(parts)} {display.plural(len(parts), 'part')} A_k and |p_k| ≤ r_k."
    found = Question(text, "parts", 1.0, parts=parts, radii=radii)
    if A is not None:
        found.limits(A)
    return found


def question(
    absolute: inputs.Size | None,
    relative: inputs.Size | None,
    digits: inputs.Size | None,
    precision: str | None,
    within: np.ndarray | None = None,
    as_printed: np.ndarray | None = None,
    roundoff: float = U,
) -> Question:
    """At most one may be given. With none, the entries are good to the `roundoff` of their type."""
    if sum(x is not None for x in (absolute, relative, digits, precision, within, as_printed)) > 1:
        raise InputError("Give only one of absolute, relative, digits, precision, within and as_printed.")
    if absolute is not None:
        delta = inputs.size(absolute, "absolute")
        text = f"Assumed: the errors in A are together at most δ = {display.assumed(delta)}, in the Frobenius norm."
        return Question(text, "absolute", delta)
    if relative is not None:
        eps = inputs.size(relative, "relative")
        return _relative(eps, "Assumed: each entry has a relative error, and zeros are exact")
    if digits is not None:
        return _digits(digits)
    if precision is not None:
        return _rounding(precision)
    if within is not None:
        return _within(within, "each entry is off by at most the given amount", "within")
    if as_printed is not None:
        return _within(as_printed, "each entry is good to half a unit in its last place", "as printed")
    kind = inputs.name_of(roundoff)
    return _relative(roundoff, f"No perturbation was given. Assumed: each entry is good to {kind} precision")
