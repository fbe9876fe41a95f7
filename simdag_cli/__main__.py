"""`python -m simdag_cli` is the `simdag` command."""

import sys

from simdag_cli.cli.main import start

if __name__ == "__main__":
    sys.exit(start())
