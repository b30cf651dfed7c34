"""The report of `avisim nrf`."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from avisim.analyses.nrf.cell import Example
from avisim.analyses.nrf.summary import describe_cell
from avisim.nrf.estimator import NRF
from avisim.report import panels
from avisim.report.chapter import Chapter, Page, counted, headed, shown
from avisim.report.predictions import draw_prediction
from avisim.store.models import restored_model
from avisim.store.result import Result
from avisim.support.rows import Rows, mean_of_defined, where

_COLUMNS = 4
_MOST_UNITS = 12
_HEADINGS = {
    "cell": "cell",
    "cc_norm": "CCnorm",
    "bits_per_spike": "bits per spike",
    "r": "r",
    "even_odd": "r of even and odd trials",
    "n_excitatory": "excitatory units",
    "n_suppressive": "suppressive units",
    "part": "part",
    "cc_norm_without": "CCnorm without it",
    "cc_norm_gain": "gain in CCnorm",
    "bits_per_spike_gain": "gain in bits per spike",
}


def page_of(found: Result) -> Page:
    rows = found.tables["cells"]
    text = (
        "These scores are on sounds that the fit never saw. CCnorm is the correlation between the "
        "predicted and the recorded firing rate, over the highest that the cell's trial-to-trial "
        "noise allows."
    )
    chapters = [Chapter("Scores", text, table=headed(rows, _HEADINGS))]
    for name, example in found.data["examples"].items():
        model = restored_model(found.data["models"][name])
        chapters += _cell_chapters(name, model, example, where(found.tables["parts"], cell=name))
    lead = describe_cell(rows[0], found.tables["units"])
    if len(rows) > 1:
        lead = (
            f"Over {counted(len(rows), 'cell')}, the mean CCnorm on held-out sounds is "
            f"{shown(found.summary['cc_norm'])}. The model found nothing in "
            f"{sum(not row['found'] for row in rows)} of them."
        )
    if gains := where(found.tables["parts"], part="sharing"):
        lead += f" Sharing adds {shown(mean_of_defined(gains, 'cc_norm_gain'))} to a cell's CCnorm."
    return Page("Network receptive fields", lead, chapters)


def _cell_chapters(name: str, model: NRF, example: Example, parts: Rows) -> Iterator[Chapter]:
    text = "This is the start of the first held-out sound."
    if model.found_:
        text += (
            " Below it are locally linear spectrotemporal receptive fields (STRFs) at the marked "
            "moments. More sound in the red would raise the rate then, and in the blue lower it."
        )
    yield Chapter(f"{name}: prediction", text, [_prediction_figure(model, example)])
    if model.units_:
        text = (
            "Each panel is the STRF of one hidden unit. Its share says how much it moves the "
            "output, and units with under 3% are left out. If the shares add up to little, most "
            "of the prediction comes from units that differ between the networks, and the local "
            "STRFs describe the cell better. A stability near 1 means that every network found the "
            "unit; do not interpret one below about 0.7."
        )
        yield Chapter(f"{name}: hidden units", text, [_units_figure(model)])
    if parts:
        text = (
            "The model is fitted again without each part. With only a few held-out sounds, a gain "
            "of 0.02 in CCnorm may be chance."
        )
        headings = {key: label for key, label in _HEADINGS.items() if key != "cell"}
        yield Chapter(f"{name}: what each part buys", text, table=headed(parts, headings))


def _prediction_figure(model: NRF, example: Example) -> Figure:
    moments_ms = example["moments_ms"]
    figure, parts = panels.split(
        2, 1, 7.4 if moments_ms else 5.4, height_ratios=[5.2, 2 if moments_ms else 0.1]
    )
    rate = draw_prediction(parts[0], example["drawn"])
    if moments_ms:
        (row,) = parts[1].subplots(1, len(moments_ms), squeeze=False)
        for axes, time_ms, strf in zip(row, moments_ms, example["local_strfs"], strict=True):
            panels.draw_rf(axes, strf, model.freq_hz_, model.frame_ms_)
            axes.set_title(f"local STRF at {time_ms:.0f} ms")
            rate.axvline(time_ms, color="0.3", linestyle=":", linewidth=0.8)
    return figure


def _units_figure(model: NRF) -> Figure:
    units = model.units_[:_MOST_UNITS]
    n_rows = -(-len(units) // _COLUMNS)
    figure, grid = panels.grid(n_rows, _COLUMNS, 2.3 * n_rows)
    for number, (axes, unit) in enumerate(zip(grid.flat, units, strict=False), 1):
        panels.draw_rf(axes, unit.strf, model.freq_hz_, model.frame_ms_)
        effect = "excites" if unit.sign > 0 else "suppresses"
        axes.set_title(f"{number} {effect}\nshare {unit.share:.0%}, stability {unit.stability:.2f}")
    for axes in grid.flat[len(units) :]:
        axes.set_axis_off()
    return figure


# Pickled results of earlier releases name this.
write_report = page_of
