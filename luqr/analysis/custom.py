"""A factorization that the user wrote in plain NumPy, and estimates of how far its factors move."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array, diags_array

from luqr import inputs
from luqr.analysis.differences import Differenced, Factorize
from luqr.analysis.truth import Change
from luqr.arithmetic.dense import length
from luqr.arithmetic.linear_map import MatrixOperator
from luqr.extensions.box import Box
from luqr.inputs.parts import Whole, terms
from luqr.lazy.statement import ESTIMATE
from luqr.support import display
from luqr.support.errors import InputError, JumpError, NoFactorizationError, TooLargeError
from luqr.uncertainty.perturbations import FrobeniusBall, Perturbations, ball_in, noise

_MOST_ENTRIES = 1600
_LINEAR_BELOW = 1e-3  # of the step; a smaller change would be lost in rounding errors


class Estimate(float):
    """A number that says that it is not proved."""

    kind = ESTIMATE

    def __repr__(self) -> str:
        return f"{self:.6g} [first order, {ESTIMATE}]"

    __str__ = __repr__


@dataclass(frozen=True, repr=False)
class _Near:
    """The function near a perturbed matrix. Where that is too rough to differentiate, the derivative at A guides."""

    there: Differenced
    at_A: Differenced

    def derivative(self, name: str) -> MatrixOperator:
        try:
            return self.there.derivative(name)
        except (JumpError, NoFactorizationError):
            return self.at_A.derivative(name)


@dataclass(frozen=True, repr=False, eq=False)
class Estimates(display.Paged):
    """A user's own factorization under one set of perturbations, whose `coefficients` lie in a ball or in a box."""

    at_A: Differenced
    coefficients: Perturbations
    text: str
    kind = ESTIMATE

    @property
    def size(self) -> float:
        """δ or ε."""
        return self.coefficients.size

    def first_order(self, factor: str) -> Estimate:
        """An estimate of the first-order bound on ‖Δfactor‖_F.

        With the derivative J, that is ‖J‖₂δ in a ball, and ‖|J| vec W‖₂ ε in a box.
        """
        by_real, by_imaginary = self.at_A.slopes(factor)
        if isinstance(self.coefficients, FrobeniusBall):
            J = np.vstack([by_real, by_imaginary]) if self.at_A.turns else by_real
            return Estimate(self.size * np.linalg.norm(np.hstack([J.real, J.imag]), 2))
        on_discs = (abs(by_real - 1j * by_imaginary) + abs(by_real + 1j * by_imaginary)) / 2
        return Estimate(self.size * length(on_discs.sum(axis=0)))

    def change(self, factor: str, coefficients: np.ndarray) -> Change:
        """An estimate of the change in a factor. Below the reach of differences it is that of first order.

        The error of that is taken from a real difference in the same direction, at the length of a step.
        """
        at_A = self.at_A
        dA = at_A.combination(coefficients)
        rounding = at_A.rounding_error(factor)
        share = self.size / at_A.step(factor)
        if share >= _LINEAR_BELOW:
            there = _Near(at_A.moved(dA), at_A)
            return Change({factor: at_A.change(factor, dA)}, there, exact=False, errors={factor: rounding})
        linear = at_A.derivative(factor).forward(coefficients)
        error = length(share * at_A.change(factor, dA / (share or 1)) - linear) + share * rounding
        return Change({factor: linear}, at_A, exact=False, errors={factor: error})

    def page(self) -> display.Page:
        """The table that a notebook shows."""
        rows = [[f"‖Δ{name}‖_F", f"{self.first_order(name):.2e}", ESTIMATE] for name in self.at_A.factors]
        title = f"Your factorization under {self.text}, {self.coefficients.symbol} = {self.size:.3g}"
        note = "These come from differences of your function. None is proved, and each can be exceeded."
        return display.Page(title, ["on", "first order", "kind"], rows, [note])


class Custom:
    """A factorization of your own, for a small matrix. All that it gives is an estimate, from differences.

    Its methods take what those of `LU` take. `first_order` and `luqr.worst_case` work on their results.

    Parameters
    ----------
    A : an array, nested lists or a DataFrame, with up to 1600 entries. It is rounded to doubles.
    factorize : maps an array to a dictionary of arrays. They must be continuous in it, so their signs must be fixed.
    symmetric : whether A and each ΔA are real and symmetric

    Examples
    --------
    >>> luqr.Custom([[4]], lambda A: {"root": A**0.5}).normwise(1e-3).first_order("root")
    0.00025 [first order, estimate]
    """

    def __init__(self, A: inputs.MatrixLike, factorize: Factorize, *, symmetric: bool = False) -> None:
        if not callable(factorize):
            raise InputError("factorize must be a function from an array to a dictionary of arrays.")
        self._symmetric = inputs.flag(symmetric, "symmetric", "symmetric perturbations")
        given = inputs.mirrored(A, "symmetric=True") if self._symmetric else inputs.entries(A)
        if given.values.size > _MOST_ENTRIES:
            raise TooLargeError(f"Custom differentiates by each entry, and takes {_MOST_ENTRIES}. Give a smaller A.")
        self.shape = given.shape
        self._labels = given.labels
        self._near = Differenced(factorize, given.values, self._of_entries(1.0), given.is_complex)
        self._require_no_jump()

    def _require_no_jump(self) -> None:
        """Raise JumpError if a factor jumps within rounding errors of A, where even its zeros move a little."""
        sizes = abs(self._near.A)
        sizes = np.maximum(sizes, sizes[sizes > 0].min() if sizes.any() else 1)
        dA = 1e-12 * sizes * noise(self.shape, np.random.default_rng(0), self._near.A.dtype)
        for name in self._near.factors:
            for sign in (1, -1):
                with suppress(NoFactorizationError):
                    self._near.require_no_jump(name, sign * (dA + dA.T if self._symmetric else dA))

    def factor(self, name: str) -> np.ndarray:
        """A copy of what the function gives for A, as a matrix."""
        return self._near.change(name, np.zeros(self.shape)) + self._near.factors[name]

    def __repr__(self) -> str:
        names = ", ".join(self._near.factors)
        return f"Your factorization of a {self.shape[0]} × {self.shape[1]} matrix into {names}. It gives estimates."

    def _of_entries(self, W: np.ndarray | float) -> csc_array:
        """A direction for each entry, or for each entry with its mirror image, of the size W."""
        directions = csc_array(diags_array(np.broadcast_to(W, self.shape).ravel()))
        if not self._symmetric:
            return directions
        i, j = np.triu_indices(self.shape[0])
        above, below = np.ravel_multi_index((i, j), self.shape), np.ravel_multi_index((j, i), self.shape)
        return csc_array(directions[:, above] + directions[:, below] * (i != j))

    def _estimates(self, near: Differenced, coefficients: Perturbations, text: str) -> Estimates:
        return Estimates(near, coefficients, f"symmetric {text}" if self._symmetric else text)

    def _in_box(self, near: Differenced, eps: float, text: str) -> Estimates:
        return self._estimates(near, Box(eps, np.ones((near.directions.shape[1], 1))), text)

    def normwise(self, delta: inputs.Size) -> Estimates:
        """The estimates for ‖ΔA‖_F ≤ δ.

        Parameters
        ----------
        delta : δ

        Returns
        -------
        Estimates

        Examples
        --------
        >>> luqr.Custom([[4]], lambda A: {"root": A**0.5}).normwise(0.1).first_order("root")
        0.025 [first order, estimate]
        """
        lengths = np.where(np.eye(*self.shape, dtype=bool) | (not self._symmetric), 1, 0.5**0.5)
        near = replace(self._near, directions=self._of_entries(lengths))
        return self._estimates(near, ball_in("F", delta), "‖ΔA‖_F ≤ δ")

    def relative(self, eps: inputs.Size) -> Estimates:
        """The estimates for |ΔA| ≤ ε|A|.

        Parameters
        ----------
        eps : ε

        Returns
        -------
        Estimates

        Examples
        --------
        >>> luqr.Custom([[4]], lambda A: {"root": A**0.5}).relative(0.1).first_order("root")
        0.1 [first order, estimate]
        """
        near = replace(self._near, directions=self._of_entries(abs(self._near.A)))
        return self._in_box(near, inputs.size(eps, "eps"), "|ΔA| ≤ ε|A|")

    def within(self, W: inputs.MatrixLike) -> Estimates:
        """The estimates for |ΔA| ≤ W. A symmetric ΔA keeps to the smaller of w_ij and w_ji.

        Parameters
        ----------
        W : a number, one for each column, or a matrix

        Returns
        -------
        Estimates

        Examples
        --------
        >>> luqr.Custom([[4]], lambda A: {"root": A**0.5}).within(0.1).first_order("root")
        0.025 [first order, estimate]
        """
        limits = inputs.limits(W, self.shape, labels=self._labels)
        limits = np.minimum(limits, limits.T) if self._symmetric else limits
        return self._in_box(replace(self._near, directions=self._of_entries(limits)), 1.0, "|ΔA| ≤ εW")

    def varying(
        self,
        radii: inputs.MatrixLike,
        parts: Iterable[inputs.MatrixLike] | None = None,
        *,
        B: inputs.MatrixLike | None = None,
        C: inputs.MatrixLike | None = None,
    ) -> Estimates:
        """The estimates for ΔA = Σ p_k A_k with real |p_k| ≤ radii[k], or for ΔA = B diag(p) C.

        Parameters
        ----------
        radii : one number, or one for each parameter
        parts : the matrices A_k
        B, C : in place of `parts`. By default C is Bᴴ.

        Returns
        -------
        Estimates

        Examples
        --------
        >>> luqr.Custom([[4]], lambda A: {"root": A**0.5}).varying(0.1, B=[[2]]).first_order("root")
        0.1 [first order, estimate]
        """
        moves = terms(radii, parts, B, C, Whole(self.shape, self._labels, self._near.turns, self._symmetric))
        columns = [(moves.B.mid[:, own] @ moves.C.mid[own]).ravel() for own in moves.groups()]
        near = replace(self._near, directions=csc_array(np.transpose(columns)), turns=False)
        return self._in_box(near, 1.0, "ΔA = Σ p_k A_k with |p_k| ≤ εr_k")
