# Does the gap to the worst case grow with the order?
notebook: ../08_qr_tightness.ipynb
parameters:
  n: [4, 8, 16]
  family: [random, graded, kahan]
  draws: 2
