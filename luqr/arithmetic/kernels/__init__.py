"""Products and sweeps of plain doubles. Every arithmetic but Arb is built on them."""
