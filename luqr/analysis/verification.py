"""How far are factors that someone else computed from the exact ones?

The exact factors are enclosed from a factorization of our own, in double precision and with the same permutation.
Starting from the given ones would leave radii as large as their errors.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from luqr import display, export, inputs
from luqr._version import __version__
from luqr.arithmetic.balls import precision, round_up
from luqr.arithmetic.dense import column_norms, matmul
from luqr.arithmetic.entries import Entries
from luqr.arithmetic.midrad import MidRad
from luqr.arithmetic.residual import residual
from luqr.errors import InputError, NoFactorizationError
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.perturbations import Ordering

FORMAT_VERSION = 1
_FORMS = "Give L and U (with P or perm), lu and piv, Q and R (with perm), or for Cholesky R or L alone."


@dataclass(repr=False)
class Verification:
    """What is proved about given factors.

    Attributes
    ----------
    error : for each factor an array that bounds |given − exact|; inf if there are no exact factors
    relative, digits : for each factor the Frobenius norm of that over the exact factor's, and its correct digits
    residual : a bound on ‖A − product‖_F / ‖A‖_F
    correct : whether the factors fit A as well as rounding in their `precision` explains. This is a judgement.
    notes : what else was found
    """

    title: str
    precision: str
    residual: float
    correct: bool
    error: dict[str, np.ndarray] = field(default_factory=dict)
    relative: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def digits(self) -> dict[str, float]:
        return {name: display.digits(share) for name, share in self.relative.items()}

    def __repr__(self) -> str:
        verdict = "right, up to the rounding errors of" if self.correct else "wrong: they do not fit A to"
        lines = [f"These {self.title} factors are {verdict} {self.precision} precision.", *self.notes]
        for name, share in self.relative.items():
            inequality = f"‖given − exact‖_F ≤ {display.up(share)} ‖{name}‖_F"
            lines.append(f"  {name}: {display.digits_are(self.digits[name])} correct. {inequality}, rigorous.")
        return "\n".join([*lines, f"  Residual: ‖A − product‖_F ≤ {display.up(self.residual)} ‖A‖_F, rigorous."])

    def to_json(self) -> str:
        """Strict JSON, without the arrays. The format is in docs/formats.md."""
        factors = {name: {"relative": share, "digits": self.digits[name]} for name, share in self.relative.items()}
        found = {"factorization": self.title, "precision": self.precision, "correct": self.correct}
        found |= {"residual": self.residual, "factors": factors, "notes": self.notes}
        return export.json_text({"format_version": FORMAT_VERSION, "luqr": __version__} | found)


def _share(error: Any, exact: MidRad) -> float:
    with precision(128):
        size = abs(error).norm()
        return 0.0 if size == 0 else round_up(size / exact.least_norm())


def _misfit(A: np.ndarray, X: np.ndarray, Y: np.ndarray, orthogonal: bool, lower: bool) -> float:
    """The backward error of A ≈ XY and of the shapes of X and Y, in the measure that rounding keeps near u."""
    shape = [abs(np.tril(Y, -1)) / (abs(Y).max() or 1)]
    if orthogonal:
        scale = column_norms(A)
        shape.append(abs(matmul(X.conj().T, X) - np.eye(len(Y))))
    else:
        scale = matmul(abs(X), abs(Y))
        scale += np.sqrt(scale.max(axis=1, keepdims=True)) * np.sqrt(scale.max(axis=0)) / len(A)
        shape += [abs(np.triu(X) - np.eye(len(X)))] * lower
    gap = abs(A - matmul(X, Y))
    return float(np.max([np.where(gap == 0, 0, gap / scale).max(), *(part.max() for part in shape)]))


def _from_pivots(piv: Any, n: int) -> np.ndarray:
    """The order of the rows after LAPACK's swaps, counted from 0 or from 1."""
    piv = np.asarray(piv).ravel()
    piv = piv - (piv.shape == (n,) and piv.dtype.kind in "iuf" and piv.max() == n)
    if piv.shape != (n,) or piv.dtype.kind not in "iuf" or not np.isin(piv, np.arange(n)).all():
        raise InputError(f"piv must hold {n} row numbers, as scipy.linalg.lu_factor returns them.")
    return inputs.after_swaps(piv.astype(int))


def _factors(given: dict[str, Entries], n: int) -> tuple[str, Entries, Entries]:
    """The kind of factorization, and its left and right factor."""
    match "".join(sorted(given)):
        case "LU":
            return "LU", given["L"], given["U"]
        case "lu":
            L = given["lu"].rearranged(lambda X: np.tril(X, -1))
            return "LU", Entries(L.values + np.eye(*L.values.shape), L.radius), given["lu"].rearranged(np.triu)
        case "QR":
            Q, R = given["Q"], given["R"]
            if Q.values.shape[1] == len(R.values) > n and not (abs(R.values[n:]) > 1e-3 * abs(R.values).max()).any():
                Q, R = Q.rearranged(lambda X: X[:, :n]), R.rearranged(lambda X: X[:n])
            return "QR", Q, R
        case "R" | "L":
            R = given["R"] if "R" in given else given["L"].rearranged(lambda X: X.conj().T)
            return "Cholesky", R.rearranged(lambda X: X.conj().T), R
    raise InputError(_FORMS)


def verify(
    A: Any,
    *,
    L: Any = None,
    U: Any = None,
    Q: Any = None,
    R: Any = None,
    P: Any = None,
    perm: Any = None,
    lu: Any = None,
    piv: Any = None,
    precision: str | None = None,
) -> Verification:
    """Prove how far given factors of A are from the exact ones.

    Parameters
    ----------
    A : the matrix
    L, U, Q, R : L and U for LU; Q and R for QR; R or L alone for Cholesky. They may have any float type, or be
        anything with `__array__`. The diagonal of R may have either sign.
    P : the permutation as `scipy.linalg.lu` gives it, with A = P L U
    perm : in place of P, the order with A[perm] = L U, or A[:, perm] = Q R
    lu, piv : the results of `scipy.linalg.lu_factor`
    precision : "half", "single" or "double", if the factors were not computed in their own type

    Returns
    -------
    Verification

    Examples
    --------
    >>> v = luqr.verify([[3, 1], [1, 3]], L=[[1, 0], [0.333, 1]], U=[[3, 1], [0, 2.667]], precision="half")
    >>> v.correct, v.digits
    (True, {'L': 3, 'U': 4})
    """
    arrays = {name: X for name, X in {"L": L, "U": U, "Q": Q, "R": R, "lu": lu}.items() if X is not None}
    u = inputs.unit_roundoff(*arrays.values()) if precision is None else inputs.roundoff_of(precision)
    matrix = inputs.entries(A, "A")
    m, n = matrix.values.shape
    title, X, Y = _factors({name: inputs.entries(X, name) for name, X in arrays.items()}, n)
    if X.values.shape != (m, n) or Y.values.shape != (n, n) or (title != "QR" and m != n):
        raise InputError(f"Factors of shapes {X.values.shape} and {Y.values.shape} do not fit a {m} × {n} matrix.")
    if sum(p is not None for p in (P, perm, piv)) > (title != "Cholesky") or (title == "QR" and piv is not None):
        raise InputError(f"That is one permutation too many. {_FORMS}")
    order = np.arange(n) if perm is None else inputs.permutation(perm, n, "perm")
    if P is not None:
        order = inputs.permutation(P, n, "P")
        order = order if title == "QR" and np.ndim(P) == 1 else np.argsort(order)
    elif piv is not None:
        order = _from_pivots(piv, n)
    elif title == "LU" and perm is None:
        X = X.rearranged(Ordering(order := inputs.row_order(X.values)).apply)

    def ordering(order: np.ndarray) -> Ordering:
        return Ordering(columns=order) if title == "QR" else Ordering(order)

    def fits(order: np.ndarray, u: float) -> bool:
        ordered = ordering(order).apply(matrix.values)
        return _misfit(ordered, X.values, Y.values, title == "QR", title == "LU") <= min(
            0.25, 8 * (math.sqrt(m) + 2) * u
        )

    with np.errstate(all="ignore"):
        ordered, left, right = matrix.rearranged(ordering(order).apply), X.enclosure(), Y.enclosure()
        exactly = X.radius is None and Y.radius is None
        gap = residual(ordered.enclosure(), X.values, Y.values) if exactly else ordered.enclosure() - left @ right
        found = Verification(title, inputs.name_of(u), _share(gap, ordered.enclosure()), fits(order, u))
        if not found.correct:
            found.notes += _explanations(fits, order, u, "perm" if perm is not None else "P")
        _compare(found, ordered, left, right, lower="L" in arrays)
    return found


def _explanations(fits: Callable[[np.ndarray, float], bool], order: np.ndarray, u: float, name: str) -> list[str]:
    coarser = [v for v in sorted(inputs.UNIT_ROUNDOFF.values()) if v > u]
    if (order != np.argsort(order)).any() and fits(np.argsort(order), u):
        return [f"They would fit with the other convention for {name}: give its inverse, the transpose."]
    if v := next((v for v in coarser if fits(order, v)), None):
        kind = inputs.name_of(v)
        return [f"They would fit {kind} precision. If they were computed or printed so, say --precision {kind}."]
    return []


def _compare(found: Verification, A: Entries, X: MidRad, Y: MidRad, lower: bool) -> None:
    """Fill in the errors. The exact R takes the signs of the given one."""
    given = {"LU": {"L": X, "U": Y}, "QR": {"Q": X, "R": Y}, "Cholesky": {"R": Y}}[found.title]
    try:
        F = {"LU": LU, "QR": QR, "Cholesky": Cholesky}[found.title](A)
        exact = {name: F.enclosure(name) for name in given}
    except NoFactorizationError as reason:
        found.notes.append(f"There are no exact factors to compare with. {getattr(reason, 'cause', reason)}")
        exact = {}
    signs = np.sign(np.diagonal(Y.mid))
    signs[signs == 0] = 1
    for name, Z in given.items():
        shown = "L" if lower and name == "R" else name
        if name not in exact:
            found.error[shown], found.relative[shown] = np.full(Z.shape, math.inf), math.inf
            continue
        E = exact[name].turned(signs.conj() if name == "Q" else signs[:, None]) if name in "QR" else exact[name]
        error = abs(Z - E)
        found.error[shown], found.relative[shown] = error.values.T if shown != name else error.values, _share(error, E)
