"""What an answer says beside the digits: rank, definiteness, the range of a precision, and the order of the pivots."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from luqr import inputs
from luqr.analysis.breakdown import breakdown, covers
from luqr.analysis.question import Question
from luqr.arithmetic.dense import length, matmul
from luqr.arithmetic.elimination import eliminate
from luqr.arithmetic.entries import Entries
from luqr.errors import InputError, NoFactorizationError
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.results import Bounds

FULL_RANK, SINGULAR, UNDECIDED = "not singular", "singular", "not excluded"


def rank(A: Entries, results: Iterable[Bounds]) -> tuple[str, str]:
    """Whether A is singular under the stated uncertainty: one of three words, and a sentence."""
    (m, n), results = A.values.shape, list(results)
    word, each = ("singular", "nonsingular") if m == n else ("rank deficient", "of full rank")
    symmetric = "Hermitian" if A.values.dtype.kind == "c" else "symmetric"
    definite = any(isinstance(b.factorization, Cholesky) and b.full_rank for b in results)
    general = [b for b in results if not isinstance(b.factorization, Cholesky)]
    if any(b.full_rank for b in general):
        more = f", and every {symmetric} one is positive definite" * definite
        return FULL_RANK, f"Proved not {word}: every matrix within this uncertainty is {each}{more}."
    if definite and not general:
        return FULL_RANK, f"Proved not singular: every {symmetric} matrix within this uncertainty is positive definite."
    if not any(b.warning is None for b in results) and (found := A.rank()) is not None and found < n:
        return SINGULAR, f"The matrix is {word}: its rank is exactly {found}, not {n}."
    widest = [b for b in results if not isinstance(b.factorization, LU) and covers(b)]
    if any(breakdown(b).size <= b.size for b in widest[:1]):
        return UNDECIDED, f"A {word} matrix cannot be excluded: one lies within this uncertainty."
    return UNDECIDED, f"A {word} matrix cannot be excluded within this uncertainty."


def negative_pivot(A: Entries, k: int, asked: Question) -> str:
    """Its size, and whether the uncertainty could explain it: not if xᵀAx + |x|ᵀW|x| < 0 for some x."""
    A, block = A.rearranged(inputs.mirror), np.s_[: k + 1, : k + 1]
    vectors = np.linalg.eigh(A.values)[1][:, :1]
    size = ""
    with suppress(NoFactorizationError), np.errstate(all="ignore"):
        L, U = eliminate(A.values[block])
        size = f", {U[k, k].real:.3g}"
        x = np.linalg.solve(L.conj().T, np.eye(k + 1)[:, [k]])
        vectors = np.hstack([vectors, np.pad(x, ((0, len(vectors) - k - 1), (0, 0)))])
    with np.errstate(all="ignore"):
        room = matmul(abs(vectors).T, matmul(asked.limits(A), vectors))
        forms = matmul(vectors.conj().T, matmul(A.enclosure(), vectors)).widened(room).diagonal()
    text = f"Pivot {k + 1} is negative{size}, so A is not positive definite."
    if (forms.mid.real < -forms.rad).any():
        return f"{text} The uncertainty cannot explain that: no matrix within it is. Use SignedCholesky or LU."
    return f"{text} The uncertainty could explain that: a definite matrix within it cannot be excluded."


def require_range(F: LU | QR | Cholesky, u: float) -> str | None:
    """Raise if factorizing in this precision would leave its range. Return a caveat if only small entries would."""
    name, factors = inputs.name_of(u), [abs(F.factor(factor)) for factor in F.degrees]
    limits = np.finfo(name)
    most, least, remedy = float(limits.max), float(limits.tiny), "Scale the matrix, or use a higher precision."
    with np.errstate(over="ignore"):
        partial_sums = np.ldexp(F.scaled_factors.rounding_pattern(), F.exponent) if isinstance(F, LU) else abs(F.A)
    if (top := max(X.max() for X in (partial_sums, *factors))) > most:
        raise InputError(f"In {name} precision there is overflow: {top:.3g} is above {most:.3g}. {remedy}")
    if (pivot := np.diagonal(factors[-1]).min() ** (2 if isinstance(F, Cholesky) else 1)) < least:
        raise InputError(
            f"In {name} precision there is underflow: the pivot {pivot:.3g} is below {least:.3g}. {remedy}"
        )
    if any(((X > 0) & (least > X)).any() for X in (partial_sums, *factors[isinstance(F, QR) :])):
        return f"Some small entries underflow in {name} precision, which this model leaves out. Use verify."
    return None


def pivot_order(b: Bounds) -> str | None:
    """A sentence if pivoting is not proved to choose the same order, with what the nearest rival would do."""
    if b.pivots_stable:
        return None
    F, text = b.factorization, "The pivot order may change within this uncertainty, or on another machine"
    if (margins := b.pivot_margins()) is None or b.warning:
        return "The pivot order is not proved to be the same for every such matrix."
    k, j = np.argwhere(~(margins < 1))[0]
    order, name = np.arange(len(margins)), list(F.degrees)[-1]
    order[[k, j]] = j, k
    kind = "rows" if name == "U" else "columns"
    rivals = f"{kind} {F.perm[k] + 1} and {F.perm[j] + 1} cannot be told apart at step {k + 1}"
    try:
        other = LU(F.A[order]) if name == "U" else QR(F.A[:, order])
    except InputError:
        return f"{text}: {rivals}."
    share = length(other.factor(name) - F.factor(name)) / length(F.factor(name))
    return f"{text}: {rivals}. Exchanging them moves {name} by {float(format(100 * share, '.2g')):g}% (an estimate)."
