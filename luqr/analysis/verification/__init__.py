"""Are the factors that someone else computed right, and how far are they from the exact ones?"""

import copy

from scipy.sparse.linalg import SuperLU

from luqr import inputs
from luqr.analysis.verification.given import ORDERS, Given, members
from luqr.analysis.verification.judgement import VERDICTS, Standard
from luqr.analysis.verification.report import FORMAT_VERSION, Verification
from luqr.analysis.verification.slips import Case
from luqr.analysis.verification.sparse import SparseClaim, SparseVerification, stays_sparse, unpacked
from luqr.errors import InputError
from luqr.floating import quiet

__all__ = ["FORMAT_VERSION", "Verification", "assert_factors", "examine", "verify"]


@quiet
def examine(
    given: Given, precision: str | float | None, tolerance: float | None, factorization: str | None
) -> Verification:
    """`verify`, with the arrays by name."""
    is_from_splu = isinstance(given.get("lu"), SuperLU)
    given = unpacked(given) if is_from_splu else given
    is_sparse = stays_sparse(given, is_from_splu=is_from_splu)
    stack = {} if is_sparse else dict(members(given))
    computed = [X for name, X in given.items() if name not in ("A", "y", *ORDERS)]
    u = inputs.unit_roundoff(*computed) if precision is None else inputs.roundoff_of(precision)
    standard = Standard(u, None if tolerance is None else inputs.size(tolerance, "tolerance"))
    kind = None if factorization is None else str(factorization).lower()
    if kind not in (None, "lu", "qr", "cholesky"):
        raise InputError(f"Unknown factorization {factorization!r}. Choose from LU, QR and Cholesky.")
    if is_sparse:
        return SparseVerification(SparseClaim.of(given), standard)
    results = {index: Verification(Case(one, standard, kind), index) for index, one in stack.items()}
    if () in results:
        return results[()]
    worst = copy.copy(max(results.values(), key=lambda v: (VERDICTS.index(v.verdict), v.margin)))
    worst.members = results
    return worst


def verify(
    A: inputs.MatrixLike,
    *,
    L: inputs.MatrixLike | None = None,
    U: inputs.MatrixLike | None = None,
    Q: inputs.MatrixLike | None = None,
    R: inputs.MatrixLike | None = None,
    P: inputs.MatrixLike | None = None,
    perm: inputs.MatrixLike | None = None,
    perm_columns: inputs.MatrixLike | None = None,
    lu: inputs.MatrixLike | SuperLU | None = None,
    piv: inputs.MatrixLike | None = None,
    h: inputs.MatrixLike | None = None,
    tau: inputs.MatrixLike | None = None,
    x: inputs.MatrixLike | None = None,
    y: inputs.MatrixLike | None = None,
    precision: str | float | None = None,
    tolerance: float | None = None,
    factorization: str | None = None,
) -> Verification:
    """Judge given factors of A, or a given solution, and prove how far they are from the exact ones.

    Parameters
    ----------
    A : the matrix, of any shape; or a stack of matrices, and then every other array is a stack too
    L, U, Q, R : L and U for LU; Q and R, or R alone, for QR; R or L alone for Cholesky. They may have any float type,
        or be PyTorch tensors. The diagonal of R may have either sign.
    P : the permutation as `scipy.linalg.lu` gives it, with A = P L U
    perm : in place of P, the order with A[perm] = L U, or A[:, perm] = Q R, or A[perm][:, perm] = L Lᴴ
    perm_columns : for LU, the order with A[perm][:, perm_columns] = L U
    lu, piv : the results of `scipy.linalg.lu_factor`; or `lu` alone, from `scipy.sparse.linalg.splu`
    h, tau : the results of LAPACK's geqrf
    x, y : a computed solution of Ax = y, by least squares if A is tall
    precision : "half", "bfloat16", "single", "double" or a unit roundoff, if the type of the factors does not tell
    tolerance : the largest backward error that passes, in place of what that precision explains
    factorization : "QR" or "Cholesky", for R alone. By default it is Cholesky's factor if A is symmetric.

    Returns
    -------
    Verification
        It is true only if its `verdict` is "right".

    Examples
    --------
    >>> v = luqr.verify([[3, 1], [1, 3]], L=[[1, 0], [0.333, 1]], U=[[3, 1], [0, 2.667]], precision="half")
    >>> v.verdict, v.digits
    ('right', {'L': 3, 'U': 4})
    """
    factors = {"L": L, "U": U, "Q": Q, "R": R, "lu": lu, "h": h, "tau": tau, "x": x, "y": y}
    orders = {"P": P, "perm": perm, "perm_columns": perm_columns, "piv": piv}
    given = {name: X for name, X in (factors | orders).items() if X is not None}
    return examine({"A": A, **given}, precision, tolerance, factorization)


def assert_factors(A: inputs.MatrixLike, **given: inputs.MatrixLike | str | None) -> Verification:
    """For a test suite: raise AssertionError, with the whole report, unless the verdict of `verify` is "right".

    Parameters
    ----------
    A, given : all that `verify` takes

    Returns
    -------
    Verification

    Examples
    --------
    >>> luqr.assert_factors([[4, 2], [2, 2]], R=[[2, 1], [0, 1]]).verdict
    'right'
    """
    __tracebackhide__ = True  # pytest then points at the caller
    found = verify(A, **given)  # type: ignore[arg-type]
    if not found:
        raise AssertionError(repr(found))
    return found
