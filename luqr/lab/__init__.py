"""What the notebooks and `make` need: output, plots, studies, the derivation checks, report and benchmark."""
