"""The text and the report of `avisim inspect`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avisim.commands.inspect_summary import Raster
from avisim.data.sound import Spectrogram
from avisim.plot.axes import colour_of
from avisim.plot.spikes import draw_raster
from avisim.report import panels
from avisim.report.chapter import Chapter, Page, counted, headed
from avisim.store.result import Result

_TABLE_ROWS = 500
_COLUMNS, _ROWS = 2, 3
_CELL_COLUMNS = {
    "cell": "cell",
    "format": "format",
    "unit": "unit of time",
    "onsets": "onsets",
    "n_stimuli": "stimuli",
    "n_trials": "trials",
    "n_spikes": "spikes",
}
_STIMULUS_COLUMNS = {
    "cell": "cell",
    "stimulus": "stimulus",
    "duration_ms": "length (ms)",
    "sound": "sound",
    "n_labels": "labels",
    "n_trials": "trials",
    "start_ms": "recorded from (ms)",
    "stop_ms": "to (ms)",
    "n_before": "spikes before",
    "n_during": "during",
    "n_after": "after",
}


def page_of(found: Result) -> Page:
    cells, stimuli, rasters = found.tables["cells"], found.tables["stimuli"], found.data["rasters"]
    drawn = list(dict.fromkeys(cell["name"] for each in rasters for cell in each["cells"]))
    text = (
        "Each raster stands over its sound, with time 0 at the onset. The stimulus is shaded, and "
        "its labels are darker. Spikes that follow the sound, a few ms late, show that the onsets "
        "and the unit are right. At most 20 trials of a cell are drawn."
    )
    if len(drawn) < len(cells) or len(rasters) < len({row["stimulus"] for row in stimuli}):
        text += (
            f" Only {counted(len(drawn), 'cell')} and "
            f"{counted(len(rasters), 'stimulus', 'stimuli')} are drawn; --only and --keep choose "
            "others."
        )
    step = _COLUMNS * _ROWS
    figures = [_figure_of(rasters[i : i + step], drawn) for i in range(0, len(rasters), step)]
    chapters = [
        Chapter("Cells", table=headed(cells, _CELL_COLUMNS)),
        Chapter("Spikes and sounds", text, figures),
        Chapter(
            "Stimuli",
            "The analyses count the spikes during a stimulus. stimuli.csv has the whole table.",
            table=headed(stimuli[:_TABLE_ROWS], _STIMULUS_COLUMNS),
        ),
    ]
    lead = (
        f"avisim reads {counted(len(cells), 'cell')} from {found.settings['data']}. Before any "
        "analysis, check below that the spikes follow the sounds."
    )
    return Page("How the recordings are read", lead, chapters)


def _figure_of(rasters: Sequence[Raster], cells: list[str]) -> Figure:
    n_rows = -(-len(rasters) // _COLUMNS)
    raster_height = 0.9 + 0.3 * (len(cells) - 1)
    figure, axes = panels.grid(
        2 * n_rows,
        _COLUMNS,
        n_rows * (raster_height + 1.6),
        height_ratios=[raster_height, 0.9] * n_rows,
    )
    for place in range(n_rows * _COLUMNS):
        row, column = divmod(place, _COLUMNS)
        upper, lower = axes[2 * row : 2 * row + 2, column]
        if place < len(rasters):
            _draw_stimulus(upper, lower, rasters[place], cells)
        else:
            upper.set_axis_off()
            lower.set_axis_off()
    return figure


def _draw_stimulus(upper: Axes, lower: Axes, raster: Raster, cells: list[str]) -> None:
    stop_ms = raster["stop_ms"]
    upper.axvspan(0, raster["duration_ms"], color="0.94", linewidth=0)
    for onset_ms, offset_ms, _ in raster["syllables"]:
        upper.axvspan(onset_ms, offset_ms, color="0.84", linewidth=0)
    first_row, middles, times = 0, [], [np.array([0.0, stop_ms])]
    for cell in raster["cells"]:
        colour = colour_of(cell["name"], cells.index(cell["name"]))
        draw_raster(upper, cell["trains"], colour, first_row)
        middles.append(first_row + (len(cell["trains"]) - 1) / 2)
        first_row += len(cell["trains"])
        times += cell["trains"]
    upper.set_yticks(middles, [panels.shortened(cell["name"], 14) for cell in raster["cells"]])
    upper.set_title(panels.shortened(raster["stimulus"], 50))
    upper.tick_params(labelbottom=False)
    if raster["spectrogram"]:
        panels.draw_spectrogram(lower, Spectrogram(**raster["spectrogram"]), stop_ms)
    else:
        lower.set_yticks([])
        lower.text(0.5, 0.5, "no audio", ha="center", color="0.4", transform=lower.transAxes)
    # Spikes that lie far from the sound must not shrink it out of sight.
    first, last = np.clip(np.sort(np.concatenate(times))[[0, -1]], -stop_ms, 2 * stop_ms)
    for axes in (upper, lower):
        axes.set_xlim(first - stop_ms / 50, last + stop_ms / 50)
    lower.set_xlabel("time (ms)")
