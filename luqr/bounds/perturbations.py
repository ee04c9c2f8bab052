"""The sets of perturbations that the theorems cover, and their extreme points."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from luqr.operators.dense import length

# The extreme point of a set in the direction of a gradient.
Extreme = Callable[[np.ndarray], np.ndarray]
_INSIDE = 1 - 1e-13  # keeps a rounded point inside its set


@dataclass(frozen=True)
class Perturbations:
    """A set of ΔA: its description, and the point of it that maximizes ⟨gradient, ΔA⟩."""

    text: str
    symbol: str
    size: float
    extreme: Extreme

    @property
    def absolute(self) -> bool:
        """Whether the size has the units of A."""
        return self.symbol == "δ"

    def restricted(self, kind: str, project: Extreme) -> "Perturbations":
        """The symmetric or skew members of this set, given the projection on them."""
        return replace(self, text=f"{kind} {self.text}", extreme=lambda G: self.extreme(project(G)))


def sphere(radius: float) -> Extreme:
    """For ‖ΔA‖_F ≤ radius."""
    return lambda G: G / (length(G) or 1) * (radius * _INSIDE)


def box(eps: float, weights: Callable[[], np.ndarray]) -> Extreme:
    """For |ΔA| ≤ eps · weights(): the sign pattern of the gradient, as in Remark 3.3."""
    return lambda G: np.where(G < 0, -eps, eps) * _INSIDE * weights()


def normwise(delta: float) -> Perturbations:
    """‖ΔA‖_F ≤ δ."""
    return Perturbations("‖ΔA‖_F ≤ δ", "δ", delta, sphere(delta))


def two_radii(Q: np.ndarray, delta_1: float, delta: float) -> Perturbations:
    """‖QᵀΔA‖_F ≤ δ₁ and ‖ΔA‖_F ≤ δ, for δ₁ < δ."""

    def extreme(G: np.ndarray) -> np.ndarray:
        inside = Q @ (Q.T @ G)
        if length(inside) <= length(G) * (delta_1 / delta):
            return sphere(delta)(G)
        outside = G - inside
        outside -= Q @ (Q.T @ outside)
        rest = delta * math.sqrt(1 - (delta_1 / delta) ** 2) if length(outside) > 1e-8 * length(G) else 0.0
        return sphere(delta_1)(inside) + sphere(rest)(outside)

    return Perturbations(f"‖QᵀΔA‖_F ≤ {delta_1:.3g} and ‖ΔA‖_F ≤ δ", "δ", delta, extreme)


def componentwise(eps: float, name: str, weights: Callable[[], np.ndarray]) -> Perturbations:
    """|ΔA| ≤ ε · weights(). `name` is the weights as text."""
    return Perturbations(f"|ΔA| ≤ ε{name}", "ε", eps, box(eps, weights))
