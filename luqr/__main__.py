"""python -m luqr."""

import sys

from luqr.cli import main

if __name__ == "__main__":
    sys.exit(main())
