"""The algorithms that bracket a 2-norm. `policy` says which one an operator gets, and how far it runs."""
