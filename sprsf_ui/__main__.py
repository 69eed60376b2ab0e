"""`python -m sprsf_ui` is the `sprsf` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
