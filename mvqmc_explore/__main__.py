"""`python -m mvqmc_explore` is the mvqmc command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
