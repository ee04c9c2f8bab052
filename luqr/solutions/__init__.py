"""Our bounds on the solutions of dense systems and of least squares."""
