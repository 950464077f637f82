"""The `nearcut` command: the Rust program, run in this process."""

import os
import signal
import sys

from . import _native


def _start_as_a_rust_program() -> None:
    # Python's handler only sets a flag, which nothing would read until the command had ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if hasattr(signal, "SIGXFSZ"):
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    # Or an index's file could get the number of a closed stream, and be printed into.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)


def main() -> int:
    """Run the command line, and return its exit status."""
    _start_as_a_rust_program()
    return _native.run_command(["nearcut", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
