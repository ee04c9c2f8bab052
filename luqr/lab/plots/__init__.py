"""The figures. Each function takes numbers and returns a figure; style.py holds the one style."""
