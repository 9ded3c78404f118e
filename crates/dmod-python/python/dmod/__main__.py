"""The `dmod` command."""

import signal
import sys

from . import _native


def main() -> int:
    # The command takes Ctrl-C in its own way, and Python's handler would only set a flag that nobody reads.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["dmod", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
