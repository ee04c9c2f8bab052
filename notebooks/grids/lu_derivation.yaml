# Every check of section 3, on other matrices. A check that fails makes its point fail.
notebook: ../02_lu_derivation.ipynb
parameters:
  n: [3, 5, 7]
  family: [graded, hilbert]
plot: {x: n, y: [error_after_3_steps], by: family}
