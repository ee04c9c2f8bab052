"""nbval compares every output, so the kernels must show no progress bar and write no figure."""

import os

os.environ.update(LUQR_PROGRESS="0", LUQR_FIGURES="", LUQR_RECORD="")
