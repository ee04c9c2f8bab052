"""What the user gets: conditions, bounds, the set of all bounds for one perturbation, and what follows from it."""

from luqr.results.bound import Bound, Condition
from luqr.results.bounds import Bounds
from luqr.results.consequences import Interval

__all__ = ["Bound", "Bounds", "Condition", "Interval"]
