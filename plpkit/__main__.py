"""Run the command line as `python -m plpkit`."""

import sys

from plpkit._cli import main

if __name__ == "__main__":
    sys.exit(main())
