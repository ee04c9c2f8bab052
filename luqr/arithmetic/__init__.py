"""Numbers and arrays in each arithmetic. No other folder asks which one it has.

The functions of `dense`, `elimination` and `sweep` take arrays of any arithmetic. An `Arithmetic` turns such
arrays into what a bound needs: upper ends of entries and of norms.
"""
