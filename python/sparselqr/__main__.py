"""Runs the program, for `python -m sparselqr` and the wheel's `sparselqr` command."""

import os
import signal
import subprocess
import sys

from ._program import locate


def main() -> None:
    command = [locate(), *sys.argv[1:]]
    if os.name == "posix":
        os.execvp(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the program
    sys.exit(subprocess.call(command))


if __name__ == "__main__":
    main()
