"""``python -m pathmod``."""

import sys

from pathmod.cli import main

if __name__ == "__main__":
    sys.exit(main())
