"""A slow model of the user's problem in exact fractions, after the manual. It shares no code with luqr.

A case is drawn as the user thinks of it: a table whose columns are the unknowns and the right-hand sides, with a
radius for each entry. Only `arguments` knows the forms in which that can be handed over.
"""

import itertools
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import scipy.sparse

KINDS = ["number", "columns", "matrix", "printed", "intervals"]  # a number, a row and a matrix are for `within`
KINDS += ["relative", "digits", "default", "absolute", "parts", "precision"]
BY_ENTRY = KINDS[:8]
fractions = np.frompyfunc(Fraction, 1, 1)


def eliminated(M, *, pivot):
    """L, U and the sign of the order of the rows. U is None after a zero pivot that is not the last."""
    n, sign = len(M), 1
    L, U = fractions(np.eye(n, dtype=int).astype(object)), M.copy()
    for k in range(n - 1):
        row = next((i for i in range(k, n if pivot else k + 1) if U[i, k]), None)
        if row is None:
            return L, None, sign
        U[[k, row]], sign = U[[row, k]], sign if row == k else -sign
        for i in range(k + 1, n):
            L[i, k] = U[i, k] / U[k, k]
            U[i] = U[i] - U[k] * L[i, k]
    return L, U, sign


def determinant(A):
    _, U, sign = eliminated(A, pivot=True)
    return 0 if U is None else sign * np.prod(np.diagonal(U))


def is_definite(A):
    return all(determinant(A[:k, :k]) > 0 for k in range(1, len(A) + 1))


def solved(A, Y):
    """By the normal equations."""
    n = A.shape[1]
    U = eliminated(np.hstack([A.T @ A, A.T @ Y]), pivot=False)[1]
    X = U[:, n:]
    for k in reversed(range(n)):
        X[k] = (X[k] - U[k, k + 1 : n] @ X[k + 1 :]) / U[k, k]
    return X


def squares(X):
    return (X * X).sum()


def decimals(integers, places):
    return np.frompyfunc(lambda k, p: Decimal(int(k)).scaleb(-int(p)), 2, 1)(integers, places)


@dataclass
class Case:
    """`table` holds the columns of A and, at the positions `taken`, the right-hand sides. `y` is one apart from it."""

    seed: int
    kind: str
    table: np.ndarray
    taken: list
    size: Decimal
    radii: np.ndarray  # of each entry of the table, or of each parameter
    lists_rhs: bool  # whether `within` has entries for the right-hand sides in the table
    parts: list
    y: np.ndarray | None
    y_radii: np.ndarray | None  # as intervals
    rhs_within: np.ndarray | None
    exact: list
    exact_diagonal: bool
    intercept: bool
    flags: dict

    @property
    def kept(self):
        return [j for j in range(self.table.shape[1]) if j not in self.taken]

    @property
    def names(self):
        return ["intercept"] * self.intercept + [f"c{j}" for j in self.kept]

    def _with_intercept(self, X, first):
        return np.hstack([np.full((len(X), int(self.intercept)), Fraction(first)), X])

    @property
    def A(self):
        return self._with_intercept(fractions(self.table)[:, self.kept], 1)

    @property
    def Y(self):
        return fractions(self.table[:, self.taken] if self.y is None else self.y[:, None])

    @property
    def unit(self):
        """The δ or ε that the user has stated; 1 for errors that have none."""
        if self.kind == "digits":
            return 5 / Fraction(10) ** int(self.size)
        if self.kind == "precision":  # only QR is asked for, whose model needs no factors
            return Fraction(self.A.size, 2**24)
        if self.kind == "default":
            return Fraction(1, 2**53)
        return Fraction(self.size) if self.kind in ("relative", "absolute") else Fraction(1)

    def _errors_like_the_table(self, X):
        if self.kind in ("relative", "digits", "default"):
            return abs(fractions(X)) * self.unit
        if self.kind == "printed":
            return np.frompyfunc(lambda x: Fraction(10) ** x.as_tuple().exponent / 2, 1, 1)(X)
        return None

    def _errors_of_table(self):
        W = self._errors_like_the_table(self.table)
        W = fractions(self.radii) if W is None else W
        if self.flags.get("sparse") and self.kind in ("number", "columns"):
            W = W * (self.table != 0)
        W[:, self.exact] = Fraction(0)
        return W

    @property
    def W(self):
        """The box of A."""
        if self.kind == "precision":
            return 0 * self.A + abs(self.A).sum(axis=0) * self.unit
        W = self._errors_of_table()[:, self.kept]
        if self.exact_diagonal:
            np.fill_diagonal(W, Fraction(0))
        return self._with_intercept(W, 0)

    @property
    def is_box(self):
        return self.kind not in ("absolute", "parts")

    @property
    def w(self):
        """The box of the right-hand sides."""
        w = 0 * self.Y
        if self.rhs_within is not None:
            w = w + fractions(self.rhs_within)[:, None]
        elif self.y_radii is not None:
            w = fractions(self.y_radii)[:, None]
        elif self.kind == "number":
            w = w + Fraction(self.size)
        elif self.y is not None:
            like = self._errors_like_the_table(self.y[:, None])
            w = w if like is None else like
        elif self.kind in BY_ENTRY and (self.lists_rhs or self.kind not in ("columns", "matrix")):
            w = self._errors_of_table()[:, self.taken]
        w[:, [k for k, j in enumerate(self.taken) if j in self.exact]] = Fraction(0)
        return w

    def change(self, direction, *, symmetric=False):
        """The ΔA on the edge of the set that goes furthest along a direction."""
        signs = np.where(direction < 0, -1, 1)
        if self.is_box:
            W = self.W
            return np.minimum(W, W.T) * (np.triu(signs) + np.triu(signs, 1).T) if symmetric else W * signs
        if self.kind == "parts":
            parts = [self._with_intercept(fractions(part), 0) for part in self.parts]
            slopes = [(part.astype(float) * direction).sum() for part in parts]
            moves = zip(parts, self.radii, slopes, strict=True)
            return sum(part * Fraction(radius) * (-1 if slope < 0 else 1) for part, radius, slope in moves)
        free = direction + direction.T if symmetric else direction.copy()
        free[:, : int(self.intercept)] = 0
        free[: int(self.intercept and symmetric)] = 0
        inside = fractions(np.trunc(free / (np.linalg.norm(free) or 1) * (2**30 - 1)).astype(int).astype(object))
        return inside / 2**30 * self.unit

    def directions(self, rng):
        """Random ones, and those that lead toward a singular matrix."""
        A = self.A.astype(float)
        left, _, right = np.linalg.svd(A, full_matrices=False)
        yield from (sign * np.outer(left[:, -1], right[-1]) for sign in (1, -1))
        yield from rng.standard_normal((3, *A.shape))

    def extreme_systems(self):
        """For each entry of each solution, the members that move it furthest to first order, in both directions."""
        A, Y = self.A.astype(float), self.Y.astype(float)
        P = np.linalg.pinv(A)
        for i, y, sign in itertools.product(range(len(P)), Y.T, (1, -1)):
            x = P @ y
            gradient = np.outer(y - A @ x, (P @ P.T)[i]) - np.outer(P[i], x)
            yield self.A + self.change(sign * gradient), self.Y + self.w * np.where(sign * P[i] < 0, -1, 1)[:, None]

    def has_member_with_null_vector(self, x, times=1):
        """By Oettli and Prager, for `times` the stated uncertainty."""
        x = fractions(x)
        if self.is_box:
            return x.any() and (abs(self.A @ x) <= self.W @ abs(x) * times).all()
        return x.any() and squares(self.A @ x) <= squares(x[int(self.intercept) :] * self.unit * times)

    def holds(self, dA, times):
        """Whether ΔA lies within `times` the stated box or ball."""
        dA = fractions(dA)
        if self.is_box:
            return (abs(dA) <= self.W * times).all()
        return not dA[:, : int(self.intercept)].any() and squares(dA) <= (self.unit * times) ** 2


def _matrix(rng, m, n, *, symmetric):
    """Integers. Half of the matrices are nearly singular."""
    A = rng.integers(-99, 100, (m, n)) * (rng.random((m, n)) < 0.85) + 60 * np.eye(m, n, dtype=int)
    if n > 1 and rng.random() < 0.5:
        A[:, -1] = A[:, 0] + rng.integers(-9, 10, m)
    return (A.T @ A) // 50 + np.diag(rng.integers(-2, 30, n)) if symmetric else A


def _radii(rng, kind, shape, size):
    if kind == "number":
        return np.full(shape, size)
    spread = rng.choice([0, 1, 2, 30], shape, p=[0.1, 0.4, 0.3, 0.2])
    spread[0, -1] = 7  # so that they are not all the same, unless there is only one
    return np.broadcast_to(spread[:1] if kind == "columns" else spread, shape) * size / 4


def _flags(rng, kind, *, may_be_sparse):
    if kind == "precision":
        return {"only": "qr"}
    if may_be_sparse and kind != "absolute" and rng.random() < 0.4:
        return {"sparse": True}
    flags = {name: True for name in ("pivot", "column_pivoting", "certified", "symmetrize") if rng.random() < 0.2}
    flags |= {"sensitivity": True} if kind != "parts" and rng.random() < 0.1 else {}
    return flags | ({"only": str(rng.choice(["lu", "QR", "cholesky"]))} if rng.random() < 0.15 else {})


def drawn(seed):
    """A random combination of all the options that go together."""
    rng = np.random.default_rng([seed, 31])
    kind = KINDS[seed % len(KINDS)]
    n = int(rng.integers(1, 4))
    intercept = bool(rng.random() < (0.6 if kind == "absolute" else 0.25))
    m = n + intercept + int(rng.choice([0, 0, 0, 2]))
    is_square = m == n
    symmetric = is_square and rng.random() < 0.4
    rhs = rng.choice(["none", "apart", "apart", "in the table", "in the table", "two"])
    count = {"in the table": 1, "two": 2}.get(rhs, 0)
    taken = rng.permutation(n + count)[:count].tolist()
    table = rng.integers(-99, 100, (m, n + count))
    table[:, [j for j in range(n + count) if j not in taken]] = _matrix(rng, m, n, symmetric=symmetric)
    table = decimals(table, 1 if symmetric else rng.integers(1, 3, table.shape))

    size = Decimal(str(rng.choice(["1e-6", "0.003", "0.04", "0.3", "0.9"])))
    size = Decimal(int(rng.integers(1, 5))) if kind == "digits" else size
    parts = list(rng.integers(-2, 3, (int(rng.integers(1, 4)), m, n)).astype(object)) if kind == "parts" else []
    parts = [part + part.T for part in parts] if symmetric else parts
    radii = size * (1 + 5 * rng.permutation(len(parts))) / 9 if parts else _radii(rng, kind, table.shape, size)

    y = decimals(rng.integers(-99, 100, m), rng.integers(0, 3, m)) if rhs == "apart" else None
    own_errors = decimals(rng.integers(0, 50, m), 2)
    y_radii = own_errors if y is not None and rng.random() < 0.2 else None
    lists_rhs = bool(rng.random() < 0.5)
    is_stated = y_radii is not None or (count and (kind == "intervals" or lists_rhs))
    rhs_within = own_errors if rhs in ("apart", "in the table") and not is_stated and rng.random() < 0.4 else None

    is_box = kind in BY_ENTRY
    may_be_exact = [j for j in range(n + count) if (j in taken and rhs_within is None) or (j not in taken and is_box)]
    exact = [j for j in may_be_exact if rng.random() < 0.2]
    exact_diagonal = is_box and is_square and rng.random() < 0.2
    flags = _flags(rng, kind, may_be_sparse=is_square and not count)
    stated = taken, size, radii, lists_rhs, parts, y, y_radii, rhs_within, exact, bool(exact_diagonal), intercept
    return Case(seed, kind, table, *stated, flags)


def _labelled(X, rows, columns, rng):
    """With the rows and the columns in a random order, if there is a generator."""
    found = pd.Series(X, rows) if columns is None else pd.DataFrame(X, rows, columns)
    if rng is None:
        return found
    found = found.iloc[rng.permutation(len(found))]
    return found if columns is None else found.iloc[:, rng.permutation(len(columns))]


def arguments(case, interval, *, labelled=False, shuffle=None, transpose=False):
    """The table and the keywords for `answer`. `interval` makes an entry from its midpoint and its radius."""
    m, n = case.table.shape
    rows, columns = [f"r{i}" for i in range(m)], [f"c{j}" for j in range(n)]

    def matrix(X, names, rng=shuffle):
        X = _labelled(X, rows, names, rng) if labelled else X
        return X.T if transpose else X

    def vector(x, names):
        return _labelled(x, names, None, shuffle) if labelled else x

    def named(positions):
        return [columns[j] for j in positions] if labelled else positions

    table = case.table
    if case.kind == "intervals":
        table = np.frompyfunc(interval, 2, 1)(table, case.radii)
    options = {"intercept": case.intercept, "exact_diagonal": case.exact_diagonal, "transpose": transpose}
    options |= case.flags | {"exact_columns": named(case.exact)}
    listed = list(range(n)) if case.lists_rhs else case.kept
    options |= {
        "number": lambda: {"within": case.size},
        "columns": lambda: {"within": _by_columns(case.radii[:1, listed], named(listed), labelled, shuffle, transpose)},
        "matrix": lambda: {"within": matrix(case.radii[:, listed], named(listed))},
        "precision": lambda: {"precision": "single"},
        "printed": lambda: {"as_printed": True},
        "parts": lambda: _parts(case, lambda X: matrix(X, named(case.kept)), vector, labelled),
    }.get(case.kind, lambda: {} if case.kind in ("intervals", "default") else {case.kind: case.size})()
    if case.y is not None:
        y = case.y if case.y_radii is None else np.frompyfunc(interval, 2, 1)(case.y, case.y_radii)
        options["rhs"] = vector(y, rows)
    elif case.taken:
        options["rhs"] = named(case.taken) if labelled else case.taken
    if case.rhs_within is not None:
        options["rhs_within"] = vector(case.rhs_within, rows)
    return matrix(table, columns, None), options


def _by_columns(row, names, labelled, shuffle, transpose):
    if labelled and not transpose:
        return _labelled(row[0], names, None, shuffle)
    found = _labelled(row, [0], names, shuffle) if labelled else row
    return found.T if transpose else found


def _parts(case, matrix, vector, labelled):
    names = [f"p{k}" for k in range(len(case.parts))]
    parts = [matrix(part) for part in case.parts]
    if not labelled:
        parts[0] = scipy.sparse.coo_array(parts[0].astype(float))
    return {"parts": dict(zip(names, parts, strict=True)) if labelled else parts, "radii": vector(case.radii, names)}
