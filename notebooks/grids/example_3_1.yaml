# Table 1 for fresh matrices: does the gain depend on the authors' B?
notebook: ../04_example_3_1.ipynb
parameters:
  authors: false
  n: [10, 20]
  seed: [1, 2, 3]
  d2: 1
  d1: [[0.2, 0.5, 1, 2]]  # a list inside the list reaches the notebook whole
plot: {x: result_d1, y: [gamma_L, gamma_L_DL, gamma_U, gamma_U_DU], by: n}
