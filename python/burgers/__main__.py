"""The `burgers` command."""

import signal
import sys

from ._native import run_cli


def main() -> int:
    # Python's own handler would wait for the command to end. A long run installs a better one.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_cli(["burgers", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
