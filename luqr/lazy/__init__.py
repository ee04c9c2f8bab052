"""Numbers that are written as the paper prints them, and are evaluated only when a result asks for them.

A theorem needs only the names below. It never learns that lower ends exist: those belong to `race.py`.
"""

from luqr.lazy.formula import ROOT_2, At, Inequality, Real, largest, ln_1_minus, log_tail, real, sqrt
from luqr.lazy.quantities import Quantities
from luqr.lazy.race import best_of, smallest
from luqr.lazy.statement import (
    BARRLUND,
    CHANG,
    CHANG_STEHLE,
    FIRST_ORDER,
    PAPER,
    PROJECT,
    RIGOROUS,
    SUN_1991,
    SUN_1992,
    SUN_1995,
    Requirement,
    Row,
    Theorem,
    under,
)

__all__ = [
    "BARRLUND",
    "CHANG",
    "CHANG_STEHLE",
    "FIRST_ORDER",
    "PAPER",
    "PROJECT",
    "RIGOROUS",
    "ROOT_2",
    "SUN_1991",
    "SUN_1992",
    "SUN_1995",
    "At",
    "Inequality",
    "Quantities",
    "Real",
    "Requirement",
    "Row",
    "Theorem",
    "best_of",
    "largest",
    "ln_1_minus",
    "log_tail",
    "real",
    "smallest",
    "sqrt",
    "under",
]
