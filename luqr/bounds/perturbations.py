"""The sets of perturbations that the theorems cover, and their extreme points."""

from collections.abc import Callable
from dataclasses import dataclass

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


def sphere(radius: float) -> Extreme:
    """For ‖ΔA‖_F ≤ radius."""
    return lambda G: G / (length(G) or 1) * (radius * _INSIDE)


def box(eps: float, weights: Callable[[], np.ndarray]) -> Extreme:
    """For |ΔA| ≤ eps · weights(): the sign pattern of the gradient, as in Remark 3.3."""
    return lambda G: np.where(G < 0, -eps, eps) * _INSIDE * weights()


def normwise(delta: float, extreme: Extreme | None = None, text: str = "‖ΔA‖_F ≤ δ") -> Perturbations:
    """‖ΔA‖_F ≤ δ."""
    return Perturbations(text, "δ", delta, extreme or sphere(delta))


def componentwise(eps: float, name: str, weights: Callable[[], np.ndarray]) -> Perturbations:
    """|ΔA| ≤ ε · weights(). `name` is the weights as text."""
    return Perturbations(f"|ΔA| ≤ ε{name}", "ε", eps, box(eps, weights))
