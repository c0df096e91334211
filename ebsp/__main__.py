"""`python -m ebsp`, which is the `ebsp` command."""

import os
import sys

if __name__ == "__main__":
    if sys.path[0] == os.getcwd():  # noqa: PTH109, as pathlib is not safe to import yet
        # Python looks in the working folder first, where a user's calendar.py would hide the library's.
        del sys.path[0]

    from ebsp.cli import main

    raise SystemExit(main())
