# The checks of section 2, and the norms of the four operators.
notebook: ../01_operators.ipynb
parameters:
  n: [3, 6, 9]
plot: {x: n, y: norm, by: operator}
