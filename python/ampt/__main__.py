"""`python -m ampt` is the `ampt` command."""

import sys

from ampt._tools.cli import main

if __name__ == "__main__":
    sys.exit(main())
