"""An ICx cell's responses over the cues of direction, or over directions."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from avisim import plot
from avisim.analyses.icx.maps import Curve, cut_of, responses_of
from avisim.plot.axes import as_text
from avisim.report import panels

_LABELS = {
    "itd_us": "ITD (µs)",
    "ild_db": "ILD (dB)",
    "azimuth_deg": "azimuth (°)",
    "elevation_deg": "elevation (°)",
    "voltage": "median V (mV)",
    "spikes": "spikes in a run",
}


def map_figure(curve: Curve) -> Figure:
    shown = [(name, trials) for name, trials in responses_of(curve) if trials.any()]
    figure, (row,) = panels.grid(1, len(shown), 3.6, width=1 + 5 * len(shown))
    figure.suptitle(as_text(panels.shortened(curve["name"], 60)))
    (across, x), (up, y) = curve["axes"].items()
    for axes, (name, trials) in zip(row, shown, strict=True):
        plot.response_map(
            x, y, trials, axes, label=_LABELS[name], xlabel=_LABELS[across], ylabel=_LABELS[up]
        )
    return figure


def curves_figure(curves: Sequence[Curve]) -> Figure:
    """A row for each axis that has several values. The curves all have the same axes."""
    along = curves[0]["axes"]
    every = list(enumerate(along))
    cues = [(axis, cue) for axis, cue in every if len(along[cue]) > 1] or every[:1]
    n_columns = len(list(responses_of(curves[0])))
    size = 1 + 2.8 * len(cues), 3 + 4 * n_columns
    figure, rows = panels.grid(len(cues), n_columns, *size, sharey="col")
    for row, (axis, cue) in zip(rows, cues, strict=True):
        for place, curve in enumerate(curves):
            name, colour = as_text(panels.shortened(curve["name"], 40)), f"C{place}"
            for axes, (response, trials) in zip(row, responses_of(curve), strict=True):
                cut = cut_of(trials, axis)
                mean, sd = cut.mean(axis=0), cut.std(axis=0, ddof=len(cut) > 1)
                axes.plot(along[cue], mean, ".-", ms=2, lw=1.2, color=colour, label=name)
                axes.fill_between(along[cue], mean - sd, mean + sd, color=colour, alpha=0.2, lw=0)
                axes.set(xlabel=_LABELS[cue], ylabel=_LABELS[response])
    lines = rows[0][0].lines
    figure.legend(lines, [line.get_label() for line in lines], loc="outside upper center", ncols=3)
    return figure
