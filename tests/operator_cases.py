"""Each operator of the paper, matrix-free and as a Kronecker matrix."""

import luqr


def operator(name, A):
    return getattr(luqr.LU(A) if name[0] == "Y" else luqr.QR(A), name)
