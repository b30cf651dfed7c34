"""Turns figures into images, which is most of what a short command costs."""

import base64
import io
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from avisim.support.processes import WorkerDiedError, in_processes

_MOST_PROCESSES = 8
_STYLE: Any = {
    "figure.dpi": 110,
    "font.size": 9,
    "axes.titlesize": 10,
    # Left to matplotlib, each title's height costs a pass over every tick.
    "axes.titley": 1,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.edgecolor": "0.85",
    # Users' names are text, whatever dollar signs they hold.
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
}
# matplotlib's settings are the whole process's.
_DRAWING = threading.RLock()
_cores: ContextVar[int] = ContextVar("cores", default=1)


@contextmanager
def drawing(cores: int) -> Iterator[None]:
    """Figures must be both made and turned into images inside this."""
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork")
        token = _cores.set(cores)
        try:
            yield
        finally:
            _cores.reset(token)


def data_urls(figures: Sequence[Figure]) -> dict[Figure, str]:
    largest_first = sorted(figures, key=lambda figure: -len(figure.axes))
    n_processes = min(_cores.get(), len(figures), _MOST_PROCESSES)
    # A fork is safe only without other Python threads, whose locks it would copy.
    if n_processes > 1 and sys.platform == "linux" and threading.active_count() == 1:
        with (
            suppress(OSError, WorkerDiedError),
            in_processes(
                lambda place: _data_url(largest_first[place]),
                range(len(figures)),
                n_processes,
                "fork",
            ) as urls,
        ):
            return {largest_first[place]: url for place, url in urls}
    return {figure: _data_url(figure) for figure in figures}


def _data_url(figure: Figure) -> str:
    panels: list[Any] = figure.axes
    for axes in panels:
        if axes.get_aspect() == "auto" and not (axes.get_axes_locator() or axes.get_legend()):
            _measure_only_once(axes)
    # savefig would draw everything twice.
    buffer = io.BytesIO()
    canvas: Any = FigureCanvasAgg(figure)
    canvas.print_png(buffer, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _measure_only_once(axes: Any) -> None:
    """The layout measures each panel's labels twice, though they only move with its edges."""
    measure, margins, ticks = axes.get_tightbbox, None, None

    def outline(*args: Any, **options: Any) -> Bbox | None:
        nonlocal margins, ticks
        # A panel that has changed its size may have other ticks.
        now = [list(axis.get_majorticklocs()) for axis in (axes.xaxis, axes.yaxis)]
        if margins is None or now != ticks:
            ticks = now
            if (measured := measure(*args, **options)) is None:
                return None
            margins = measured.extents - axes.bbox.extents
        return Bbox.from_extents(*(axes.bbox.extents + margins))

    axes.get_tightbbox = outline
