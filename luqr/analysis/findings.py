"""What an answer says beside the digits: rank, definiteness, the range of a precision, and the order of the pivots."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from luqr import inputs
from luqr.analysis.breakdown import breakdown, covers
from luqr.analysis.question import AnyFactorization, Question
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.dense import centre, length
from luqr.arithmetic.elimination import eliminate
from luqr.audience import either, option
from luqr.errors import InputError, NoFactorizationError
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.lu import LU
from luqr.factorizations.problem import dense_problem
from luqr.factorizations.qr import QR
from luqr.floating import quiet, unusual_mode
from luqr.lazy import RIGOROUS
from luqr.results import Bounds

FULL_RANK, SINGULAR, UNDECIDED = "not singular", "singular", "not excluded"

_EXACT_FIRST_UP_TO = 100  # columns; beyond them no factorization is tried in Arb
_ROUGHLY_SINGULAR = 1e-13


def not_singular(*, definite: bool, symmetric: str = "symmetric") -> str:
    """The verdict for a square matrix."""
    if definite:
        return f"Proved not singular: every {symmetric} matrix within this uncertainty is positive definite."
    return "Proved not singular: every matrix within this uncertainty is nonsingular."


def _deficient(rank: int, shape: tuple[int, int]) -> str:
    word = "singular" if shape[0] == shape[1] else "rank deficient"
    return f"The matrix is {word}: its rank is exactly {rank}, not {shape[1]}."


@quiet
def exactly_singular(A: Entries) -> str | None:
    """The verdict, if a small matrix is. That costs far less than to let Arb fail on each factorization."""
    if A.shape[1] > _EXACT_FIRST_UP_TO or unusual_mode():
        return None
    sizes = np.linalg.svd(A.values / (abs(A.values).max() or 1), compute_uv=False)
    exact_rank = A.rank() if sizes[-1] <= _ROUGHLY_SINGULAR * sizes[0] else None
    return _deficient(exact_rank, A.shape) if exact_rank is not None and exact_rank < A.shape[1] else None


def _holds_a_singular_matrix(results: list[Bounds], asked: Question) -> bool:
    """A breakdown of QR shows one. So does one of Cholesky, unless that was given a wider box than was stated."""
    is_widened = asked.W is not None and not np.array_equal(asked.W, asked.W.T)
    kinds = (QR,) if is_widened else (QR, Cholesky)
    b = next((b for b in results if isinstance(b.factorization, kinds) and covers(b)), None)
    if b is None:
        return False
    found = breakdown(b)
    return found.kind == RIGOROUS and found.size <= b.size


def rank(A: Entries, results: Iterable[Bounds], asked: Question) -> tuple[str, str]:
    """Whether A is singular under the stated uncertainty: one of three words, and a sentence."""
    m, n = A.shape
    results = list(results)
    word, each = ("singular", "nonsingular") if m == n else ("rank deficient", "of full rank")
    symmetric = "Hermitian" if A.is_complex else "symmetric"
    definite = any(isinstance(b.factorization, Cholesky) and b.full_rank for b in results)
    general = [b for b in results if not isinstance(b.factorization, Cholesky)]
    if any(b.full_rank for b in general):
        more = f", and every {symmetric} one is positive definite" if definite else ""
        return FULL_RANK, f"Proved not {word}: every matrix within this uncertainty is {each}{more}."
    if definite and (asked.unit != "precision" or not general):
        return FULL_RANK, not_singular(definite=True, symmetric=symmetric)
    of_A_itself = [b for b in results if dense_problem(b).factorization.matrix.origin is None]
    has_proved_factors = any(not b.warning for b in of_A_itself)
    exact_rank = None if has_proved_factors or unusual_mode() else A.rank()
    if exact_rank is not None and exact_rank < n:
        return SINGULAR, _deficient(exact_rank, A.shape)
    if _holds_a_singular_matrix(of_A_itself, asked):
        text = f"A {word} matrix cannot be excluded: one lies within this uncertainty."
        if asked.unit not in ("absolute", "precision"):
            text += " That takes the entries as independent."
            text += f" If a few parameters move them together, give {option('parts')}."
        return UNDECIDED, text
    return UNDECIDED, f"A {word} matrix cannot be excluded within this uncertainty."


def _has_negative_form(forms: MidRad) -> bool:
    return not unusual_mode() and bool((forms.mid.real < -forms.rad).any())


@quiet
def negative_pivot(factorized: Entries, k: int, asked: Question) -> str:
    """Its size, and whether the uncertainty could explain it: not if xᵀAx + |x|ᵀW|x| < 0 for some x."""
    S = inputs.mirror(factorized.values)
    vectors = np.linalg.eigh(S)[1][:, :1]
    size = ""
    with suppress(NoFactorizationError):
        L, U = eliminate(S[: k + 1, : k + 1])
        size = f", {U[k, k].real:.3g}"
        x = np.linalg.solve(L.conj().T, np.eye(k + 1)[:, [k]])
        vectors = np.hstack([vectors, np.pad(x, ((0, len(S) - k - 1), (0, 0)))])
    A = factorized.origin or factorized
    forms = (MidRad(vectors.conj().T) @ (A.enclosure() @ MidRad(vectors))).diagonal()
    room = (Upper.of(vectors).T @ (asked.limits(A) @ Upper.of(vectors))).diagonal()
    if not _has_negative_form(forms):
        return f"Pivot {k + 1} is negative to working precision, so A is not shown to be positive definite."
    text = f"Pivot {k + 1} is negative{size}, so A is not positive definite."
    if _has_negative_form(forms.widened(room)):
        remedy = either("Use SignedCholesky or LU.", "The bounds for LU need no definiteness.")
        return f"{text} The uncertainty cannot explain that: no matrix within it is. {remedy}"
    return f"{text} The uncertainty could explain that: a definite matrix within it cannot be excluded."


@quiet
def require_range(F: AnyFactorization, u: float) -> str | None:
    """Raise if factorizing in this precision would leave its range. Return a caveat if only small entries would."""
    name = inputs.name_of(u)
    most, least = float(np.finfo(name).max), float(np.finfo(name).tiny)
    remedy = "Scale the matrix, or use a higher precision."
    triangles = [abs(F.factor(factor)) for factor in F.degrees if factor != "Q"]
    partial_sums = np.ldexp(centre(F.scaled_factors.abs_LU), F.exponent) if isinstance(F, LU) else abs(F.A)
    top = max(X.max() for X in (partial_sums, *triangles))
    if top > most:
        raise InputError(f"In {name} precision there is overflow: {top:.3g} is above {most:.3g}. {remedy}")
    pivot = np.diagonal(triangles[-1]).min() ** (2 if isinstance(F, Cholesky) else 1)
    if pivot < least:
        raise InputError(
            f"In {name} precision there is underflow: the pivot {pivot:.3g} is below {least:.3g}. {remedy}"
        )
    if any(((X > 0) & (least > X)).any() for X in (partial_sums, *triangles)):
        return f"Some small entries underflow in {name} precision, which this model leaves out. Use verify."
    return None


@quiet
def _move_after_exchange(F: LU | QR, k: int, j: int) -> float | None:
    """The relative change in the upper triangular factor if two pivots change places; None if none is left."""
    order = np.arange(F.shape[1])
    order[[k, j]] = j, k
    name = list(F.degrees)[-1]
    try:
        other = LU(F.A[order]) if isinstance(F, LU) else QR(F.A[:, order])
    except InputError:
        return None
    return length(other.factor(name) - F.factor(name)) / length(F.factor(name))


def pivot_order(b: Bounds) -> str | None:
    """A sentence if pivoting is not proved to choose the same order, with what the nearest rival would do."""
    F = b.factorization
    if not (isinstance(F, LU | QR) and F.pivot) or b.pivots_stable:
        return None
    margins = b.pivot_margins()
    if margins is None or b.warning:
        return "The pivot order is not proved to be the same for every such matrix."
    k, j = np.argwhere(~(margins < 1))[0]
    kind, name = ("rows", "U") if isinstance(F, LU) else ("columns", "R")
    rivals = f"{kind} {F.perm[k] + 1} and {F.perm[j] + 1} cannot be told apart at step {k + 1}"
    text = f"The pivot order may change within this uncertainty, or on another machine: {rivals}."
    share = _move_after_exchange(F, k, j)
    if share is None:
        return text
    return f"{text} Exchanging them moves {name} by {float(format(100 * share, '.2g')):g}% (an estimate)."
