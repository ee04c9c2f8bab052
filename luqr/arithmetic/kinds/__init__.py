"""The three arithmetics: `Proved` by default, `Arb` where that fails, and `Doubles` for estimates."""
