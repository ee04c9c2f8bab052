"""Which theorems apply to which factorization and which set of ΔA. A new bound is a function, and a row of `TABLE`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar, cast

import numpy as np

from luqr.arithmetic.arrays.balls import round_up
from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.brackets.lanczos import seed_of
from luqr.extensions import cholesky, definite, others, parameters, path, sharper_lu, sharper_qr, spectral, steps
from luqr.extensions.box import Box
from luqr.extensions.cholesky import Norms
from luqr.extensions.consequences import determinant_radius
from luqr.extensions.statements import through_norm
from luqr.inputs.sizes import Scaling
from luqr.inputs.weights import Weights
from luqr.lazy import At, Quantities, Real, Theorem, real, sqrt
from luqr.operators.base import Factors
from luqr.published import barrlund, chang_stehle, sun_1991, sun_1992, sun_1995
from luqr.theorems import earlier_lu, earlier_qr
from luqr.theorems.norms import LUNorms, QRNorms
from luqr.theorems.theorem_3_1 import theorem_3_1
from luqr.theorems.theorem_3_2 import first_term, rigorous_bounds, theorem_3_2
from luqr.theorems.theorem_4_1 import theorem_4_1
from luqr.theorems.theorem_4_2 import theorem_4_2
from luqr.uncertainty.perturbations import Perturbations

Q = TypeVar("Q", bound=Quantities[Factors])
_NEARLY_TWO = 1.9  # by Remark 3.2, (3.29) and (3.30) are at least (3.20) and (3.23), up to the width of a bracket


@dataclass(frozen=True)
class Choice:
    """What the theorems of one result take beside the set.

    Attributes
    ----------
    scalings, C : the D of the earlier bounds, and the C of (4.21)
    sizes : if the set has two sizes, those. The larger one is δ.
    own : a theorem that is not in the table, as a function of the norms and the size
    """

    scalings: tuple[Scaling, ...] = ()
    C: Weights = None  # type: ignore[assignment]
    sizes: tuple[float, float] = (1, 1)
    own: Callable[..., Theorem] | None = None


@dataclass(frozen=True)
class Setting(Generic[Q]):
    """What a row of the table gets: the norms of the factors, δ or ε, and the set of ΔA."""

    family: str
    choice: Choice
    q: Q
    size: Real
    allowed: Perturbations
    view: parameters.Parametric

    @property
    def box(self) -> Box[Q]:
        """The set, in a row for boxes."""
        return cast(Box[Q], self.allowed)

    @property
    def around(self) -> Real:
        """The radius of a Frobenius ball around the set."""
        if isinstance(self.allowed, Box):
            return self.size * self.box.norm_W
        return sqrt(real(len(self.q.f.pivots))) * self.size if self.allowed.kind == "2" else self.size

    def for_real(self, theorem: Theorem) -> Theorem:
        """A theorem whose proof is for real matrices."""
        return theorem.for_real_matrices(is_complex=self.q.f.is_complex)

    def above_first_order(self, theorem: Theorem) -> Theorem:
        """A theorem for a box that holds this one, so that no bound of it is below the first-order term."""
        return theorem.at_least(lambda factor: self.size * self.box.norm_first(factor))

    def share(self, k: int, name: str) -> Real:
        """One of two sizes. It keeps its share of δ, so that a limit on δ means something."""
        sizes = self.choice.sizes
        return (self.size * sizes[k] / max(sizes)).called(name)

    @property
    def delta_1(self) -> Real:
        """The δ₁ of Theorem 4.1."""
        return self.share(0, "δ₁") if self.choice.sizes[0] < self.choice.sizes[1] else self.size


def _earlier_lu(s: Setting[LUNorms]) -> Theorem:
    earlier = s.for_real(earlier_lu.normwise(s.q, s.size, *s.choice.scalings))
    return earlier.at_least(lambda factor: (s.q.norm_Y_L if factor == "L" else s.q.norm_Y_U) * s.size * _NEARLY_TWO)


def _lu_around(s: Setting[LUNorms]) -> Theorem:
    return theorem_3_1(s.q, s.around).only("3.19", "3.22") + barrlund.lu(s.q, s.around)


def _qr_around(s: Setting[QRNorms]) -> Theorem:
    sizes = s.q, s.around, s.around
    return theorem_4_1(*sizes).only("4.11") + path.qr(*sizes)[0] + steps.r_in_ball(*sizes)


def _cholesky_around(s: Setting[Norms]) -> Theorem:
    return cholesky.normwise(s.q, s.around).only("R", "P.R")


def _relative_4_2(s: Setting[QRNorms]) -> Theorem:
    """Theorem 4.2 covers |ΔA| ≤ ε|A| with C = I."""
    m = len(s.q.f.Q)
    return s.above_first_order(s.for_real(theorem_4_2(s.q, Weights(np.ones(m), m), s.size).only("4.24")))


def _ellipsoids(s: Setting[Q], W: Upper) -> Theorem:
    """The ellipsoids around a box that holds the set. They can win in the Frobenius norm."""
    in_box = replace(s, allowed=Box(1.0, W.values, key=("around", seed_of(W.values)), above=lambda box: W, whole=s.q))
    return Theorem(
        [row for theorem in theorems(in_box) for row in theorem(in_box).rows if row.title.startswith("ellipsoid")]
    )


def _without_exact_columns(s: Setting[Q]) -> Theorem:
    """The bounds for the whole ball do not know the exact columns. Those for the box around the set do."""
    if not s.allowed.exact:
        return Theorem()
    W = s.allowed.limits(1.0, s.q.f.arrays[s.q.f.names[0]].shape)
    return _ellipsoids(s, W.maximum(W.T) if s.allowed.structure else Upper(W.values))


def _around_parameters(s: Setting[Q]) -> Theorem:
    if not s.view.affords_exact_term:
        return Theorem()
    return _ellipsoids(s, s.q.arithmetic.run(lambda: abs(s.view.terms)))


def _at_full_rank(s: Setting[QRNorms]) -> Theorem:
    """The rank is proved as for `Bounds.full_rank`. For parameters, that is only at their own radii."""
    q = s.q
    if s.allowed.kind == "parameters":
        whole = s.view.q.norm("Σ r_k |A_k|", lambda f: abs(s.view.terms)) * s.size
        return steps.at_full_rank(q, lambda at: at.size <= 1 and s.view.determinant_radius().is_finite(), whole)

    def is_proved(at: At) -> bool:
        dA = s.allowed.limits(round_up(at.size), q.f.Q.shape)
        return determinant_radius(q, dA, at).is_finite()

    return steps.at_full_rank(q, is_proved, s.around)


def _if_definite(s: Setting[Norms], theorem: Theorem) -> Theorem:
    return theorem if definite.applies_to(s.q.f) else Theorem()


_BALLS, _BOXES = ("F",), ("backward", "relative", "box")

# The factorization, or "" for any; the kinds of set, where "F" and "2" are balls; and the theorem.
# A result lists its bounds in this order.
TABLE: list[tuple[str, tuple[str, ...], Callable[[Setting], Theorem]]] = [  # type: ignore[type-arg]
    ("LU", _BALLS, lambda s: theorem_3_1(s.q, s.size)),
    ("LU", _BALLS, _earlier_lu),
    ("LU", _BALLS, lambda s: barrlund.lu(s.q, s.size)),
    ("LU", _BALLS, lambda s: spectral.with_schur_complements(sharper_lu.normwise(s.q, s.size), s.q, s.size)),
    ("LU", _BALLS, lambda s: steps.lu_in_ball(s.q, s.size)),
    ("LU", ("2",), lambda s: spectral.spectral(s.q, s.size, _lu_around(s))),
    ("LU", ("backward",), lambda s: theorem_3_2(s.q, s.size).at_least(lambda X: first_term(s.q, X, "F") * s.size)),
    ("LU", ("backward",), lambda s: earlier_lu.componentwise(s.q, s.size, *s.choice.scalings)),
    ("LU", ("relative",), lambda s: s.above_first_order(rigorous_bounds(s.q, s.size).only("3.37", "3.39"))),
    ("LU", ("relative", "box"), lambda s: through_norm(_lu_around(s))),
    ("LU", _BOXES, lambda s: sun_1992.lu(s.box, s.size)),
    ("LU", _BOXES, lambda s: sharper_lu.componentwise(s.box, s.size)),
    ("QR", _BALLS, lambda s: theorem_4_1(s.q, s.delta_1, s.size)),
    ("QR", _BALLS, lambda s: s.for_real(earlier_qr.normwise(s.q, s.size, s.choice.scalings))),
    ("QR", _BALLS, lambda s: sun_1991.qr(s.q, s.size) + sun_1995.qr(s.q, s.size)),
    ("QR", _BALLS, lambda s: sharper_qr.normwise(s.q, s.delta_1, s.size)),
    ("QR", _BALLS, lambda s: steps.r_in_ball(s.q, s.delta_1, s.size)),
    ("QR", ("2",), lambda s: spectral.spectral(s.q, s.size, _qr_around(s))),
    ("QR", ("backward",), lambda s: s.above_first_order(theorem_4_2(s.q, s.choice.C, s.size))),
    (
        "QR",
        ("backward",),
        lambda s: earlier_qr.componentwise(s.q, s.choice.C, s.size, s.choice.scalings),
    ),
    ("QR", ("relative",), _relative_4_2),
    ("QR", ("relative", "box"), lambda s: through_norm(_qr_around(s))),
    ("QR", _BOXES, lambda s: sun_1992.qr(s.box, s.size)),
    ("QR", _BOXES, lambda s: sharper_qr.componentwise(s.box, s.size)),
    (
        "Cholesky",
        _BALLS,
        lambda s: _if_definite(s, sun_1991.cholesky(s.q, s.size) + chang_stehle.cholesky(s.q, s.size)),
    ),
    ("Cholesky", _BALLS, lambda s: cholesky.normwise(s.q, s.size)),
    ("Cholesky", ("2",), lambda s: spectral.spectral(s.q, s.size, _cholesky_around(s))),
    ("Cholesky", _BOXES, lambda s: _if_definite(s, sun_1992.cholesky(s.box, s.size))),
    ("Cholesky", _BOXES, lambda s: cholesky.componentwise(s.box, s.size)),
    ("Cholesky", ("relative", "box"), lambda s: through_norm(_cholesky_around(s))),
    ("", _BALLS, _without_exact_columns),
    ("", ("parameters",), lambda s: parameters.varying(s.view, s.size)),
    ("", ("parameters",), _around_parameters),
    ("QR", (*_BALLS, "2", *_BOXES, "parameters"), _at_full_rank),
    ("block LU", _BALLS, lambda s: others.block_lu(s.q, s.size)),
    ("skew Cholesky", _BALLS, lambda s: others.skew_cholesky(s.q, s.size)),
    ("SR", _BALLS, lambda s: others.sr(s.q, s.size)),
    ("Cholesky downdating", _BALLS, lambda s: others.downdating(s.q, s.share(0, "δ_R"), s.share(1, "δ_X"))),
]


def theorems(setting: Setting[Q]) -> list[Callable[[Setting], Theorem]]:  # type: ignore[type-arg]
    """The theorems that apply, which are not stated yet. The paper's come first."""
    own, kind = setting.choice.own, setting.allowed.kind
    if own:
        return [lambda s: own(s.q, s.size)]
    return [theorem for family, kinds, theorem in TABLE if family in ("", setting.family) and kind in kinds]
