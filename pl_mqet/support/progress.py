"""A one-line progress report, shown only on a terminal and only for long work."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_SECONDS = 1.0


@contextmanager
def progress(title: str) -> Iterator[Callable[[str], None]]:
    """Yield a function that rewrites a status line on stderr; the line is erased at the end."""
    stream = sys.stderr
    on_terminal = stream is not None and stream.isatty()
    start = time.monotonic()
    width = 0

    def report(status: str) -> None:
        nonlocal width
        elapsed = time.monotonic() - start
        if on_terminal and elapsed >= QUIET_SECONDS:
            line = f"{title}: {status} ({elapsed:.0f} s)"
            width = max(width, len(line))
            stream.write("\r" + line.ljust(width))
            stream.flush()

    try:
        yield report
    finally:
        if width:
            stream.write("\r" + " " * width + "\r")
            stream.flush()
