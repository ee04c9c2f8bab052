# How do the bounds on R compare as the size nears a breakdown?
notebook: ../20_published_bounds.ipynb
parameters:
  family: [random, kahan, dominant]
  others: [[]]
plot:
  x: share
  y: [[Sun 1991, Chang–Stehlé, Li–Wei, luqr]]
  by: null
