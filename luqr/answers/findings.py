"""What an answer says beside the digits: rank, definiteness, the range of a precision, and the order of the pivots."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from luqr import inputs
from luqr.answers.failures import Examination
from luqr.answers.stated.kinds import AsPrinted
from luqr.answers.stated.system import UncertainSystem, has_constant_column
from luqr.answers.stated.written import is_correlation
from luqr.answers.witnesses import Proves, Witness, by_search, of_form, proved_first
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.dense import centre, length, near_one
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.factorization import engine_of
from luqr.factorizations.lu import LU
from luqr.factorizations.problem import dense_problem
from luqr.factorizations.qr import QR
from luqr.inputs.labels import listed, pointing_at
from luqr.operators.lu import LUFactors
from luqr.results import Bounds
from luqr.sparse.cholesky import SparseCholesky
from luqr.support.audience import either, on, option, place, position
from luqr.support.caching import memo_of
from luqr.support.errors import InputError, NegativePivotError
from luqr.support.floating import quiet, unusual_mode

AnyFactorization = LU | QR | Cholesky
FULL_RANK, SINGULAR, UNDECIDED = "not singular", "singular", "not excluded"

_EXACT_FIRST_UP_TO = 100  # columns; beyond them no factorization is tried in Arb
_ROUGHLY_SINGULAR = 1e-13


class Rank(NamedTuple):
    """One of the three words, and that as a sentence. Some matrix within the uncertainty maps a `witness` to zero."""

    word: str
    sentence: str
    witness: np.ndarray | None = None


def hints(system: UncertainSystem) -> list[str]:
    """Sentences on where the problem may not be the one that the user has in mind."""
    A, rhs = system.A, system.rhs
    m, n = A.shape
    found = []
    if rhs and not (rhs.text or rhs.w.any()):
        found.append(f"The right-hand side is taken as exact. If not, give {option('rhs_within')}.")
    if not isinstance(A, Entries):
        return found
    if rhs and m > n and not has_constant_column(A):
        found.append(
            f"No column is constant, so the fit passes through the origin. If it need not, give {on('intercept')}."
        )
    if is_correlation(A.values) and system.uncertainty.has_errors_on_diagonal():
        found.append(f"The ones on the diagonal count as uncertain too. For correlations, give {on('exact_diagonal')}.")
    return found


def _has_bounds(b: Bounds, system: UncertainSystem) -> bool:
    if not b.full_rank:
        return False
    if system.rhs:
        return bool(np.isfinite(b.solve(system.rhs.y, system.rhs.w).rad).all())
    return all(b.best(factor).applies for factor in b.exponents)


def coarse_columns(system: UncertainSystem, results: list[Bounds]) -> list[str]:
    """Name the columns of whole numbers, which may be exact; and if there is no bound, those that have lost zeros."""
    stated = system.uncertainty
    if not (isinstance(stated, AsPrinted) and isinstance(stated.W, np.ndarray)):
        return []
    finest = np.where(stated.W > 0, stated.W, np.inf).min(axis=0)
    whole = np.flatnonzero((finest == 0.5) & (stated.W.max(axis=0) == 0.5))
    short = np.argwhere(finest < stated.W)
    found = []
    if len(whole):
        found.append(
            f"The whole numbers in {listed(system.A.labels, whole)} count as ± 0.5, which widens every bound. "
            f"If they are exact, name them in {option('exact_columns')}."
        )
    if len(short) and not any(_has_bounds(b, system) for b in results):
        cells = ", ".join(place(i, j) for i, j in short[:6])
        found.append(
            f"Some entries in {listed(system.A.labels, np.unique(short[:, 1]))} print fewer decimals than others, "
            f"such as {cells}. If zeros were dropped, write them out, or give the cells of a sheet a number format. "
            f"Or give {option('within')} with one error for each column."
        )
    return found


def _examined(system: UncertainSystem) -> Examination:
    return memo_of(system).once("examination", lambda: Examination.of(system))


def _pointing_at(system: UncertainSystem, found: Witness | None) -> str:
    return pointing_at(system.A.labels, found and found.vector, is_proved=bool(found and found.proves))


def _culprits(system: UncertainSystem) -> str:
    """The columns that `diagnose` names for the doubt about the rank."""
    found = _examined(system)
    witnesses = proved_first([*found.dependences, *found.forms])
    return _pointing_at(system, next(iter(witnesses), None))


def _deficient(rank: int, system: UncertainSystem) -> str:
    m, n = system.A.shape
    word = "singular" if m == n else "rank deficient"
    return (
        f"The matrix is {word}: its rank is exactly {rank}, not {n}. The theorems need full rank. {_culprits(system)}"
    )


@quiet
def exactly_singular(system: UncertainSystem) -> str | None:
    """The verdict, if a small matrix is. That costs far less than to let Arb fail on each factorization."""
    A = cast(Entries, system.A)
    if A.shape[1] > _EXACT_FIRST_UP_TO or unusual_mode():
        return None
    sizes = np.linalg.svd(near_one(A.values), compute_uv=False)
    exact_rank = A.rank() if sizes[-1] <= _ROUGHLY_SINGULAR * sizes[0] else None
    return _deficient(exact_rank, system) if exact_rank is not None and exact_rank < A.shape[1] else None


def _null_vector(system: UncertainSystem, results: list[Bounds]) -> np.ndarray | None:
    """A vector that some matrix within the stated uncertainty is proved to map to zero."""
    found = _examined(system)
    if found.whole.uncertainty is not system.uncertainty:  # a model of rounding has no single set
        return None
    witness = next((each for each in found.dependences if each.proves), None)
    b = next((b for b in results if isinstance(b.factorization, QR | Cholesky)), None)
    witness = witness or (b and by_search(found.A, b, system.uncertainty)) or None
    return witness and witness.vector


def _of_full_rank(shape: tuple[int, int], scope: str) -> str:
    word, each = ("singular", "nonsingular") if shape[0] == shape[1] else ("rank deficient", "of full rank")
    return f"Proved not {word}: every matrix within {scope} is {each}"


def _full_rank(system: UncertainSystem, results: list[Bounds]) -> str | None:
    """The verdict, if that is proved."""
    symmetric = "Hermitian" if system.A.is_complex else "symmetric"
    definite = [b for b in results if isinstance(b.factorization, Cholesky | SparseCholesky)]
    general = next((b for b in results if b not in definite and b.full_rank), None)
    is_definite = any(b.full_rank for b in definite)
    of_cholesky = system.uncertainty.scope("Cholesky")
    if general is None:
        claim = f"Proved not singular: every {symmetric} matrix within {of_cholesky} is positive definite."
        return claim if is_definite else None
    scope = system.uncertainty.scope(general.factorization.title)
    where = "" if scope == of_cholesky else f" within {of_cholesky}"
    more = f", and every {symmetric} one{where} is positive definite" if is_definite else ""
    return f"{_of_full_rank(system.A.shape, scope)}{more}."


def rank(system: UncertainSystem, results: list[Bounds]) -> Rank:
    """Whether A is singular under the stated uncertainty."""
    verdict = _full_rank(system, results)
    if verdict:
        return Rank(FULL_RANK, verdict)
    A = system.A
    doubt = f"A {'singular' if A.shape[0] == A.shape[1] else 'rank deficient'} matrix cannot be excluded"
    if isinstance(A, Entries):
        of_A_itself = [b for b in results if dense_problem(b).engine.matrix.origin is None]
        has_proved_factors = any(not b.warning for b in of_A_itself)
        exact_rank = None if has_proved_factors or unusual_mode() else A.rank()
        if exact_rank is not None and exact_rank < A.shape[1]:
            return Rank(SINGULAR, _deficient(exact_rank, system))
        found = _examined(system)
        if found.rank == A.shape[1] and found.whole.uncertainty is system.uncertainty and not unusual_mode():
            return Rank(FULL_RANK, _of_full_rank(A.shape, "this uncertainty") + ".")
        x = _null_vector(system, results)
        culprits = _culprits(system)
        if x is None:
            return Rank(UNDECIDED, f"{doubt} within this uncertainty. {culprits}")
        sentences = (f"{doubt}: one lies within this uncertainty.", system.uncertainty.about_witness(), culprits)
        return Rank(UNDECIDED, " ".join(filter(None, sentences)), x)
    return Rank(UNDECIDED, f"{doubt} within this uncertainty.")


@quiet
def negative_pivot(factorized: Entries, error: NegativePivotError, system: UncertainSystem) -> str:
    """What is proved of a negative pivot, which columns cause it, and whether the errors could explain it."""
    A = replace(factorized if factorized.origin else factorized.rearranged(inputs.mirror), origin=None)
    found = of_form(A, system.uncertainty.for_any_factorization(A, is_hermitian=True))
    proves, culprits = found.proves if found else Proves.NONE, _pointing_at(system, found)
    pivot = f"Pivot {position(error.index or 0)} is negative"
    if error.value is not None:
        text = f"{pivot}, {error.value:.3g}, so A is not positive definite."
    elif proves >= Proves.ITSELF:
        text = f"A is not positive definite. {pivot} to working precision, but another one may be the first that is."
    else:
        return f"{pivot} to working precision, so A is not shown to be positive definite. {culprits}"
    if proves == Proves.ALL:
        remedy = either("Use SignedCholesky or LU.", "The bounds for LU need no definiteness.")
        return f"{text} The uncertainty cannot explain that: no matrix within it is. {remedy} {culprits}"
    return f"{text} The uncertainty could explain that: a definite matrix within it cannot be excluded. {culprits}"


@quiet
def require_range(F: AnyFactorization, u: float) -> str | None:
    """Raise if factorizing in this precision would leave its range. Return a caveat if only small entries would."""
    name = inputs.name_of(u)
    most, least = float(np.finfo(name).max), float(np.finfo(name).tiny)
    remedy = "Scale the matrix, or use a higher precision."
    engine = engine_of(F)
    triangles = [abs(F.factor(factor)) for factor in engine.degrees if factor != "Q"]
    partial_sums = (
        np.ldexp(centre(cast(LUFactors, engine.scaled_factors).abs_LU), engine.exponent)
        if isinstance(F, LU)
        else abs(F.A)
    )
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
    name = list(engine_of(F).degrees)[-1]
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
    rivals = f"{kind} {position(F.perm[k])} and {position(F.perm[j])} cannot be told apart at step {position(k)}"
    text = f"The pivot order may change within this uncertainty, or on another machine: {rivals}."
    share = _move_after_exchange(F, k, j)
    if share is None:
        return text
    return f"{text} Exchanging them moves {name} by {float(format(100 * share, '.2g')):g}% (an estimate)."
