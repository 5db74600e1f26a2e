"""``python -m qnmlib`` is the ``qnmlib`` command."""

import sys

from qnmlib.cli import main

if __name__ == "__main__":
    sys.exit(main())
