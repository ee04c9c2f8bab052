"""Matrices of exact fractions."""

import numpy as np
from flint import fmpq, fmpq_mat


def exactly(X):
    return fmpq_mat([[fmpq(*x.as_integer_ratio()) for x in row] for row in np.asarray(X).tolist()])
