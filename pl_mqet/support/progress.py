"""Tell of long work: by a status line on a terminal, or once, by how long it will take."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_SECONDS = 1.0

LONG_WAIT_SECONDS = 10.0
"""A wait from this length on is announced, in a notebook or a log too."""


def announce_wait(title: str, seconds: float, advice: str = "") -> None:
    """Say on stderr how long some work will take, if that is long."""
    if seconds < LONG_WAIT_SECONDS or sys.stderr is None:
        return
    if seconds < 120:
        duration = f"{seconds:.0f} seconds"
    elif seconds < 7200:
        duration = f"{seconds / 60:.0f} minutes"
    else:
        duration = f"{seconds / 3600:.0f} hours"
    print(f"{title} will take about {duration}. {advice}".rstrip(), file=sys.stderr, flush=True)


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
