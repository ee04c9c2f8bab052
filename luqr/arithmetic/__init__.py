"""Numbers and arrays in each arithmetic. No other folder asks which one it has.

kernels/   Products and sweeps of plain doubles, at the speed of BLAS.
arrays/    The types that account for rounding: Arb's balls, `Upper`, `MidRad` and `Envelope`.
brackets/  The algorithms for a 2-norm, and the one policy that chooses among them.
kinds/     The three arithmetics, which turn arrays into what a bound needs: upper ends of entries and of norms.

The modules beside these folders take arrays of any arithmetic.
"""
