"""Progress bars for long work."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[int], object]


@contextmanager
def progress_bar(total: int, label: str, unit: str, shown: bool = True) -> Iterator[Progress]:
    """Yields a function that takes the number done so far. Short work shows nothing."""
    if not shown:
        yield lambda done: None
        return
    from tqdm import tqdm

    # A log file gets a line now and then, not ten a second.
    interval_s = 0.1 if sys.stderr.isatty() else 15
    with tqdm(total=total, desc=label, unit=unit, delay=1, mininterval=interval_s) as bar:
        yield lambda done: bar.update(done - bar.n)
