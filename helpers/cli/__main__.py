"""``python -m helpers.cli``, for when the `quadrat` command is not on the PATH."""

import sys

from helpers.cli import main

if __name__ == "__main__":
    sys.exit(main())
