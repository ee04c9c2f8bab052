"""Test matrices, the paper's tables, the search for worst cases, plots, grids and the benchmark."""
