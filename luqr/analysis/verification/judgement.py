"""The verdict: is the backward error what rounding explains? It is a judgement in plain doubles, and no proof.

docs/verify.md gives the reasons for each allowance.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from luqr.analysis.verification.claim import Claim, Form
from luqr.arithmetic.arrays.balls import enclose, with_bits
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.residual import residual as enclosed_gap
from luqr.arithmetic.arrays.upper import U
from luqr.arithmetic.dense import adjoint, centre, column_norms, length, matmul

RIGHT, UNSTABLE, WRONG = VERDICTS = "right", "unstable", "wrong"
_MOST = 0.25  # no precision excuses a larger backward error
_BY_CHANCE = 6  # so many entries of a random column can be alike
_HALF = 2.0**-11
_BITS_OF_ANY_GROWTH = 2200
_TOO_COARSE = "Rounding explains that, but the precision is too low for this matrix. Use a higher one, or scale A."


class Standard(NamedTuple):
    """The unit roundoff of the kernel, and the backward error that the user accepts in place of ours."""

    u: float
    tolerance: float | None = None

    @property
    def underflow(self) -> float:
        """The error of a number that underflows. In single precision and bfloat16, a GPU flushes it to zero."""
        if self.u == _HALF:
            return 2.0**-24
        return 2.0**-126 if self.u >= 2.0**-24 else 2.0**-1074


class Finding(NamedTuple):
    """One measure of the backward error.

    Attributes
    ----------
    size, allowed : what was measured, and what passes
    sentence : what to say if it does not pass
    excuse : why the kernel may be coded correctly all the same; "" if there is no such reason
    normwise : whether it is relative to A, so that `tolerance` applies
    """

    size: float
    allowed: float
    sentence: str
    excuse: str = ""
    normwise: bool = True

    @property
    def margin(self) -> float:
        """At most 1 if it passes."""
        return _ratio(self.size, self.allowed)


@dataclass(frozen=True)
class Judgement:
    """All the findings on one claim."""

    findings: list[Finding]

    @property
    def failed(self) -> list[Finding]:
        """Those that do not pass."""
        return [finding for finding in self.findings if finding.margin > 1]

    @property
    def verdict(self) -> str:
        """Unstable if every failure has an excuse."""
        if not self.failed:
            return RIGHT
        return UNSTABLE if all(finding.excuse for finding in self.failed) else WRONG

    @property
    def margin(self) -> float:
        """The largest error over what is allowed."""
        return max(finding.margin for finding in self.findings)

    @property
    def backward_error(self) -> float:
        """The largest of the measures that are relative to A."""
        return max(_ratio(finding.size, 1) for finding in self.findings if finding.normwise)

    @property
    def badness(self) -> tuple[int, float]:
        """A key that sorts from the best to the worst."""
        return VERDICTS.index(self.verdict), self.margin

    def sentences(self) -> list[str]:
        """Why the verdict is not "right"."""
        if self.verdict == WRONG:
            return [finding.sentence for finding in self.failed if not finding.excuse]
        return [f"{finding.sentence} {finding.excuse}" for finding in self.failed]


def _ratio(size: float, scale: float) -> float:
    if size == 0:
        return 0.0
    return float(size / scale) if scale > 0 and size < math.inf else math.inf


def _worst(gap: np.ndarray, scale: np.ndarray | float) -> tuple[float, tuple[int, ...]]:
    """The largest gap over its scale, and its position counted from 1."""
    ratios = np.where(gap == 0, 0, gap / scale)
    position = np.unravel_index(ratios.argmax(), ratios.shape)  # a NaN counts as the largest
    return _ratio(ratios[position], 1), tuple(int(k) + 1 for k in position)


def _from_storing(claim: Claim, standard: Standard) -> np.ndarray:
    """What underflow and printing can add to each entry of |A − XY|."""
    X, Y = abs(claim.left.values), abs(claim.right.values)
    found = standard.underflow * (X.sum(axis=1, keepdims=True) + Y.sum(axis=0) + len(Y))
    if not claim.printed:
        return found
    in_X, in_Y = claim.half_units("left"), claim.half_units("right")
    found += matmul(in_X, Y) + matmul(X + in_X, in_Y)
    return found if claim.form is Form.R_ALONE else found + claim.half_units("A")


def _roundoff_of_printing(claim: Claim) -> float:
    """The relative error that printing leaves in the matrices, each taken as a whole."""
    return sum(_ratio(length(claim.half_units(part)), length(getattr(claim, part).values)) for part in claim.printed)


def _shapes(claim: Claim, allowed: float) -> list[Finding]:
    """A triangle may hold dust of the size of rounding errors."""
    name = "U" if claim.form is Form.LU else "L" if claim.lower else "R"
    Y = claim.right.values
    size, at = _worst(abs(np.tril(Y, -1)), abs(Y).max())
    found = [Finding(size, allowed, f"{name} is not triangular: see entry {at[::-1] if claim.lower else at}.")]
    if claim.form is Form.LU:
        L = claim.left.values
        size, at = _worst(abs(np.triu(L) - np.eye(*L.shape)), 1)
        found.append(Finding(size, allowed, f"L is not unit lower triangular: entry {at} is off by {size:.1e}."))
    return found


def _accurate_gap(claim: Claim, enough: float) -> float:
    """‖A − XY‖_F to within `enough`, for factors so large that their product in doubles would not tell."""
    A, X, Y = claim.A.values, claim.left.values, claim.right.values
    gap = enclosed_gap(MidRad(A), X, Y)
    if length(gap.rad) <= enough:
        return length(gap.mid)
    return length(with_bits(_BITS_OF_ANY_GROWTH, lambda: centre(enclose(A) - matmul(enclose(X), enclose(Y)))))


def _stable(u: float, terms: int) -> float:
    return min(u * (8 + 4 * terms), _MOST)


def of_elimination(entry: Finding, residual: float, u: float, terms: int, growth: Callable[[], float]) -> list[Finding]:
    """The worst entry, and the relative residual. If each entry fits, a large residual has an excuse."""
    excuse = ""
    if entry.margin <= 1 and residual > _stable(u, terms):
        remedy = f"Elimination made the entries grow by a factor of {growth():.1e}. Pivot, or use QR."
        excuse = remedy if growth() > 4 * math.sqrt(terms) else _TOO_COARSE
    return [entry, Finding(residual, _stable(u, terms), f"The residual is {residual:.1e} of A.", excuse)]


def _elimination(claim: Claim, standard: Standard) -> list[Finding]:
    """Each entry must fit as the size of the factors explains. Large factors may still leave a large residual."""
    A, X, Y = claim.A.values, claim.left.values, claim.right.values
    gap = abs(A - matmul(X, Y))
    terms = matmul(np.sign(abs(X)), np.sign(abs(Y)))
    sums = matmul(abs(X), abs(Y))
    neighbours = np.sqrt(sums.max(axis=1, keepdims=True)) * np.sqrt(sums.max(axis=0)) / len(Y)
    sums += np.minimum(neighbours, abs(A).max())
    explained = standard.u * (terms * abs(A) + (np.sqrt(terms) + 4) * sums) + _from_storing(claim, standard)
    misfit, at = _worst(gap, explained)
    entry = f"Entry {at} of the product is off by {gap[at[0] - 1, at[1] - 1]:.1e}, more than rounding explains."

    u = standard.u + _roundoff_of_printing(claim)
    accepted = length(A) * (_stable(u, len(Y)) if standard.tolerance is None else standard.tolerance)
    is_blurred = misfit <= 1 and U * length(sums) > accepted / 2
    residual = _ratio(_accurate_gap(claim, accepted / 2) if is_blurred else length(gap), length(A))

    def growth() -> float:
        return _ratio((abs(X).max(axis=0) * abs(Y).max(axis=1)).max(), abs(A).max())

    findings = of_elimination(Finding(misfit, 1, entry, normwise=False), residual, u, len(Y), growth)
    return [*findings, *_shapes(claim, min(standard.u * (4 + math.sqrt(len(Y))), _MOST))]


def _capped(size: float, explained: float, sentence: str) -> Finding:
    excuse = _TOO_COARSE if _MOST < size <= explained else ""
    return Finding(size, min(explained, _MOST), sentence, excuse)


def _like_terms(A: np.ndarray) -> int:
    """The most entries of a column that are within 1% of its median nonzero entry, in size."""
    sizes = np.sort(abs(A), axis=0)
    middle = len(A) - 1 - np.count_nonzero(sizes, axis=0) // 2
    medians = sizes[middle, np.arange(A.shape[1])]
    return int((abs(sizes - medians) < medians / 100).sum(axis=0).max())


def _of_reflections(claim: Claim, standard: Standard) -> float:
    """The relative error of a column after Householder's method. In a sum of like terms, the errors do not cancel."""
    m, n = claim.A.shape
    root = math.sqrt(min(m, n))
    beyond_chance = max(_like_terms(claim.A.values) - _BY_CHANCE, 0)
    u = standard.u + (_roundoff_of_printing(claim) if claim.reflected else 0)
    long_sums = max(8 * math.sqrt(m), m / 2)
    return u * (16 + root + long_sums + (1 + root) * beyond_chance)


def _orthogonality(claim: Claim, explained: float) -> Finding:
    """Gram–Schmidt keeps the lengths, and loses the angles with up to the square of the condition number."""
    Q, R = claim.left.values, claim.right.values
    gap = abs(matmul(adjoint(Q), Q) - np.eye(len(R)))
    loss, at = _worst(gap, 1)
    explained += 2 * column_norms(claim.half_units("left")).max()
    found = _capped(loss, explained, f"Q is not orthogonal: entry {at} of QᴴQ − I has the size {loss:.1e}.")
    if loss <= explained or len(R) > R.shape[1] or not np.diagonal(gap).max() <= explained:
        return found
    block = R[:, : len(R)]
    kappa = np.linalg.cond(block / np.maximum(column_norms(block), 1e-300))
    remedy = "Gram–Schmidt and Cholesky QR lose that much on such an A. Orthogonalize twice, or use reflections."
    return found._replace(excuse=remedy) if loss <= explained * (kappa - 1) ** 2 else found


def _orthogonalization(claim: Claim, standard: Standard) -> list[Finding]:
    A = claim.A.values
    explained = _of_reflections(claim, standard)
    gaps = column_norms(A - matmul(claim.left.values, claim.right.values))
    scales = column_norms(A) + column_norms(_from_storing(claim, standard)) / explained
    size, (column,) = _worst(gaps, scales)
    findings = [_capped(size, explained, f"Column {column} of QR is off by {size:.1e} of its length.")]
    whole = _ratio(length(gaps), length(A))
    if size <= _MOST < whole:  # only underflow has let the columns pass
        findings.append(Finding(whole, _MOST, f"The residual is {whole:.1e} of A.", _TOO_COARSE))
    return [*findings, _orthogonality(claim, 2 * explained), *_shapes(claim, min(explained, _MOST))]


def _gram(claim: Claim, standard: Standard) -> list[Finding]:
    """Without Q there is only RᴴR = AᴴA. Half of its relative error is that of the columns."""
    explained = _of_reflections(claim, standard)
    stored = column_norms(claim.half_units("right") + standard.underflow) + column_norms(claim.half_units("A"))
    scales = column_norms(claim.A.values) + stored / explained
    A, R = claim.A.values / scales, claim.right.values / scales
    size, at = _worst(abs(matmul(adjoint(A), A) - matmul(adjoint(R), R)), 2)
    sentence = f"Entry {at} of RᴴR differs from that of AᴴA by {2 * size:.1e} of the lengths of those columns."
    return [_capped(size, explained, sentence), *_shapes(claim, min(explained, _MOST))]


def _solution(claim: Claim, standard: Standard) -> list[Finding]:
    """The backward error of Rigal and Gaches; for least squares, the estimate of Karlson and Waldén."""
    y, A, x = claim.A.values, claim.left.values, claim.right.values
    r = y - matmul(A, x)
    size = length(A)
    scales = size * column_norms(x) + column_norms(y)
    if len(A) > A.shape[1] and size > 0:
        left_vectors, singular_values, _ = np.linalg.svd(A, full_matrices=False)
        sigma = singular_values[:, None] / size
        damping = np.hypot(sigma, column_norms(r) / np.maximum(scales, 1e-300))
        r = matmul(adjoint(left_vectors), r) * np.where(sigma > 0, sigma / damping, 0)
    error, _ = _worst(column_norms(r), scales)
    explained = standard.u * (8 + len(A)) + 2 * _roundoff_of_printing(claim)
    return [_capped(error, explained, f"It solves no problem nearer than about {error:.1e} of the given one.")]


def judge(claim: Claim, standard: Standard) -> Judgement:
    """By the measures that suit the form of the claim."""
    if claim.not_finite:
        return Judgement([Finding(math.inf, 0, claim.not_finite)])
    if claim.right.is_complex:
        standard = standard._replace(u=standard.u * 2)
    measure = {Form.QR: _orthogonalization, Form.R_ALONE: _gram, Form.SOLUTION: _solution}.get(claim.form, _elimination)
    return with_tolerance(measure(claim, standard), standard)


def with_tolerance(findings: list[Finding], standard: Standard) -> Judgement:
    """If the user gave one, that alone decides what passes."""
    if standard.tolerance is None:
        return Judgement(findings)
    return Judgement([finding._replace(allowed=standard.tolerance) for finding in findings if finding.normwise])
