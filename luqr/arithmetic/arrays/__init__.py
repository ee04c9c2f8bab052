"""The types of array that account for rounding errors. Each inequality is proved in docs/proofs/rounding.md."""
