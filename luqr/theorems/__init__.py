"""Formulas only: a file for each theorem of the paper, for the earlier bounds, and for ours."""
