"""Progress bars for long work."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from avisim import _core
from avisim.support.checks import as_threads

Item = TypeVar("Item")
Found = TypeVar("Found")
Progress = Callable[[int], object]
_hidden: ContextVar[bool] = ContextVar("hidden", default=False)


@contextmanager
def bars_hidden() -> Iterator[None]:
    """For a task, whose progress is shown by whoever runs the tasks."""
    token = _hidden.set(True)
    try:
        yield
    finally:
        _hidden.reset(token)


@contextmanager
def progress_bar(total: int, label: str, unit: str, shown: bool = True) -> Iterator[Progress]:
    """Yields a function that takes the number done so far. Short work shows nothing."""
    if not shown or _hidden.get():
        yield lambda done: None
        return
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[misc]
        # Its monitor thread would outlive it, and keep a report from forking.
        monitor_interval = 0

    # A log file gets a line now and then, not ten a second.
    interval_s = 0.1 if sys.stderr.isatty() else 15
    with Bar(total=total, desc=label, unit=unit, delay=1, mininterval=interval_s) as bar:
        yield lambda done: bar.update(done - bar.n)


def map_threads(
    work: Callable[[Item], Found],
    items: Sequence[Item],
    threads: int | None,
    label: str,
    unit: str,
    shown: bool = True,
) -> list[Found]:
    """For work that spends its time in the core, which releases the GIL."""
    found = []
    context = copy_context()  # So that warnings reach the caller's notes.
    with (
        ThreadPoolExecutor(as_threads(threads) or _core.available_cores()) as pool,
        progress_bar(len(items), label, unit, shown) as report,
    ):
        for each in pool.map(lambda item: context.copy().run(work, item), items):
            found.append(each)
            report(len(found))
    return found
