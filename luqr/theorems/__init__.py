"""The paper: a file for each of its four theorems, and the earlier bounds that it quotes. Formulas only.

Start with theorem_3_1.py. Nothing here imports `extensions`, which holds this project's own results.
"""
