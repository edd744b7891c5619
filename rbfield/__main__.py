"""`python -m rbfield`."""

import sys

from rbfield.cli import main

if __name__ == "__main__":
    sys.exit(main())
