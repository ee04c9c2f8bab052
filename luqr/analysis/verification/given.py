"""From the arrays that libraries return to a `Claim`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from luqr import inputs
from luqr.analysis.verification.claim import Claim, Form, Printed
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.dense import adjoint
from luqr.errors import InputError, NotProvedError
from luqr.perturbations import Ordering

Given = Mapping[str, inputs.MatrixLike]  # the arguments of `verify` for one matrix, by name
ORDERS = ("P", "perm", "piv", "perm_columns")
_VECTORS = {"tau": (1, -1), "x": (-1, 1), "y": (-1, 1)}
_FORMS = (
    "Give L and U, or lu and piv; Q and R, h and tau, or R alone; for Cholesky R or L alone; or x and y. "
    "A factorization may come with P or perm, and LU also with perm_columns."
)


def _read(X: inputs.MatrixLike, name: str) -> tuple[Entries, str]:
    """The entries, and where a computed one is not finite."""
    array = inputs.as_array(X, name)
    if name in ("A", "y") or array.dtype.kind in "OSU" or np.isfinite(array).all():
        return inputs.entries(X, name, vector=_VECTORS.get(name)), ""
    sound = np.isfinite(array)
    found = inputs.entries(np.where(sound, array, 0), name, vector=_VECTORS.get(name))
    i, j = np.argwhere(~sound.reshape(found.shape))[0]
    return found, f"{name} has {array[~sound][0]} in row {i + 1}, column {j + 1}."


def _reflected(h: Entries, tau: Entries) -> Entries:
    """The first columns of Q = Π(I − τ_j v_j v_jᴴ) = I − VTVᴴ, enclosed. T is (I + D striu(VᴴV))⁻¹D for D = diag τ."""
    k = min(h.shape)
    if tau.values.size != k:
        raise InputError(f"tau must hold {k} numbers, one for each reflector in h, but holds {tau.values.size}.")
    V = _unit_lower(h).enclosure()
    D = tau.rearranged(lambda X: np.diag(X.ravel())).enclosure()
    try:
        T = (MidRad(np.eye(k)) + D @ (adjoint(V) @ V).cut(1)).upper_inverse() @ D
    except NotProvedError:  # true reflectors give a T of modest size, so these are wrong
        return Entries(np.zeros(V.shape), np.full(V.shape, np.inf))
    Q = (MidRad(np.eye(len(V), k)) - V @ (T @ adjoint(V[:k]))).for_user()
    return Entries(Q.mid, Q.rad)


def _unit_lower(packed: Entries) -> Entries:
    below = packed.rearranged(lambda X: np.tril(X, -1)[:, : min(X.shape)])
    return Entries(below.values + np.eye(*below.shape), below.radius)


def _upper(packed: Entries) -> Entries:
    return packed.rearranged(lambda X: np.triu(X)[: min(X.shape)])


def _may_be_symmetric(A: np.ndarray) -> bool:
    return len(A) == A.shape[1] and abs(A - A.conj().T).max() <= abs(A).max() / 100


def _unordered(found: dict[str, Entries], factorization: str | None) -> tuple[Claim, str, str]:
    """The claim before any permutation, and the names of the arguments that hold its left and its right factor."""
    A = found["A"]
    match sorted(found.keys() - {"A"}):
        case ["L", "U"]:
            return Claim(Form.LU, A, found["L"], found["U"]), "L", "U"
        case ["lu"]:
            return Claim(Form.LU, A, _unit_lower(found["lu"]), _upper(found["lu"])), "lu", "lu"
        case ["Q", "R"]:
            return Claim(Form.QR, A, found["Q"], found["R"]), "Q", "R"
        case ["h", "tau"]:
            is_from_numpy = found["h"].shape != A.shape
            h = found["h"].rearranged(np.transpose) if is_from_numpy else found["h"]
            return Claim(Form.QR, A, _reflected(h, found["tau"]), _upper(h), reflected=True), "h", "h"
        case ["L"]:
            return Claim(Form.CHOLESKY, A, found["L"], found["L"].rearranged(adjoint), lower=True), "L", "L"
        case ["R"]:
            is_cholesky = factorization == "cholesky" if factorization else _may_be_symmetric(A.values)
            form = Form.CHOLESKY if is_cholesky else Form.R_ALONE
            return Claim(form, A, found["R"].rearranged(adjoint), found["R"]), "R", "R"
        case ["x", "y"]:
            return Claim(Form.SOLUTION, found["y"], A, found["x"]), "A", "x"
    raise InputError(_FORMS)


def _require_shapes(claim: Claim) -> None:
    m, n = claim.A.shape
    rows, inner = claim.left.shape
    fitting_inner = {
        Form.LU: [min(m, n)],
        Form.QR: [min(m, n), m],
        Form.R_ALONE: [min(m, n), m],
        Form.CHOLESKY: range(n + 1) if m == n else [],
        Form.SOLUTION: [inner],
    }[claim.form]
    if rows == (n if claim.form is Form.R_ALONE else m) and claim.right.shape == (inner, n) and inner in fitting_inner:
        return
    shapes = f"{claim.left.shape} and {claim.right.shape}"
    if claim.form is Form.SOLUTION:
        raise InputError(f"A and x have the shapes {shapes}, and y has {(m, n)}. Give the x and y of Ax = y.")
    raise InputError(f"Factors of shapes {shapes} do not fit a {m} × {n} matrix. Check that none is transposed.")


def _after_pivots(piv: inputs.MatrixLike, shape: tuple[int, int]) -> list[np.ndarray]:
    """The order of the rows after LAPACK's swaps. For a tall matrix they may count from 0 or from 1 alike."""
    swaps = inputs.as_array(piv, "piv").ravel()
    m = shape[0]
    readings = []
    if len(swaps) == min(shape) and swaps.dtype.kind in "iuf" and not (swaps % 1).any():
        readings = [swaps.astype(int) - base for base in (0, 1) if base <= swaps.min() and swaps.max() < m + base]
    if not readings:
        raise InputError(f"piv must hold {min(shape)} row numbers, as scipy.linalg.lu_factor returns them.")
    if m <= shape[1]:
        readings = readings[:1]
    return [inputs.after_swaps(np.append(each, np.arange(len(each), m))) for each in readings]


def _orders(claim: Claim, given: Given) -> list[np.ndarray | None]:
    """Each reading of the permutation: of the columns for QR, and of the rows otherwise."""
    is_qr = claim.title == "QR"
    count = claim.A.shape[1 if is_qr else 0]
    if "piv" in given:
        return list(_after_pivots(given["piv"], claim.A.shape))
    if "perm" in given:
        return [inputs.permutation(given["perm"], count, "perm")]
    if "P" in given:
        order = inputs.permutation(given["P"], count, "P")
        return [order if is_qr and inputs.as_array(given["P"], "P").ndim == 1 else np.argsort(order)]
    return [None]


def _ordered(claim: Claim, order: np.ndarray | None, given: Given) -> Claim:
    if claim.form is not Form.LU:
        rows = order if claim.form is Form.CHOLESKY else None
        return replace(claim, A=claim.A.rearranged(Ordering(rows, order).apply))
    if order is None:
        order = inputs.row_order(claim.left.values)
        claim = replace(claim, left=claim.left.rearranged(Ordering(order).apply))
    columns = None
    if "perm_columns" in given:
        columns = inputs.permutation(given["perm_columns"], claim.A.shape[1], "perm_columns")
    return replace(claim, A=claim.A.rearranged(Ordering(order, columns).apply))


def _require_orders(claim: Claim, given: Given) -> None:
    named = {name for name in ORDERS if name in given}
    allowed = {Form.LU: set(ORDERS), Form.SOLUTION: set()}.get(claim.form, {"P", "perm"})
    if not named <= allowed or len(named - {"perm_columns"}) > 1:
        raise InputError(f"That is one permutation too many. {_FORMS}")


def _formats(given: Given, names: dict[str, str]) -> dict[str, Printed]:
    """The data count as rounded only if they print about as many digits as the results. Otherwise they are exact."""
    by_name = {name: Printed.of(inputs.as_array(given[name], name)) for name in set(names.values())}
    found = {name: each for name, each in by_name.items() if each}
    digits_of_results = [each.significant for name, each in found.items() if name not in ("A", "y")]
    least = min(digits_of_results, default=np.inf) - 1
    return {part: found[name] for part, name in names.items() if name in found and found[name].significant >= least}


def claims(given: Given, factorization: str | None) -> Iterator[Claim]:
    """What the arguments claim. There are two readings only if it is open whether `piv` counts from 0 or from 1."""
    read = {name: _read(X, name) for name, X in given.items() if name not in ORDERS}
    claim, left, right = _unordered({name: found for name, (found, _) in read.items()}, factorization)
    if factorization and factorization != claim.title.lower():
        raise InputError(f"These arguments are no {factorization!r} factorization. {_FORMS}")
    _require_shapes(claim)
    _require_orders(claim, given)
    printed = _formats(given, {"A": "y" if "y" in given else "A", "left": left, "right": right})
    not_finite = " ".join(sentence for _, sentence in read.values() if sentence)
    claim = replace(claim, printed=printed, not_finite=not_finite)
    return (_ordered(claim, order, given) for order in _orders(claim, given))


def _aligned(given: Given) -> Given:
    """Labels match y and x with the rows and the columns of A. Factors go by position."""
    if "x" not in given or "y" not in given:
        return given
    labels = inputs.labels_of(given["A"])
    y = inputs.aligned(given["y"], labels._replace(columns=None), "y")
    x = inputs.aligned(given["x"], labels._replace(rows=labels.columns, columns=inputs.labels_of(y).columns), "x")
    return {**given, "x": x, "y": y}


def members(given: Given) -> Iterator[tuple[tuple[int, ...], Given]]:
    """Each matrix of a stack, with its index. A single matrix has the index ()."""
    given = _aligned(given)
    arrays = {name: inputs.as_array(X, name).copy() for name, X in given.items()}  # the proofs may come much later
    stack = arrays["A"].shape[:-2]
    if not stack:
        yield (), {name: X if isinstance(X, Entries) else arrays[name] for name, X in given.items()}
        return
    if 0 in stack:
        raise InputError("The stack A is empty. Give at least one matrix.")
    for name, X in arrays.items():
        if X.shape[: len(stack)] != stack or X.ndim == len(stack):
            raise InputError(
                f"A is a stack of shape {stack}, but {name} has shape {X.shape}. Stack it in the same way."
            )
    for index in np.ndindex(stack):
        yield index, {name: X[index] for name, X in arrays.items()}
