# Table 2 for other angles.
notebook: ../05_example_4_1.ipynb
parameters:
  theta: [0.4, 0.8, 1.2]
  authors: false
plot: {x: n, y: [gamma_R, gamma_R_Dr, gamma_R_De], by: theta}
