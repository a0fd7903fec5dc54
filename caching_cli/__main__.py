"""`python -m caching_cli` is the command `caching`."""

import sys

from caching_cli.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
