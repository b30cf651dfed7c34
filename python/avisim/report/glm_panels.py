"""Panels of GLMs, which the command and the study share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from avisim.data.sound import Spectrogram
from avisim.encoding.rates import BIN_MS
from avisim.glm.tables import Filters, Prediction
from avisim.plot.axes import MODEL_COLOUR, colour_of, log_x
from avisim.plot.spikes import draw_predicted, draw_psth, draw_raster
from avisim.report import panels
from avisim.support.checks import Floats
from avisim.support.rows import Rows, column, levels, where

_DRAWN_TRIALS = 20


def draw_estimate(axes: Axes, cell: Filters, colour: str = MODEL_COLOUR) -> None:
    """A line with its 90% band, or an image with a dot where that band leaves out 0."""
    rf, (low, high) = cell["rf"], cell["rf_interval"]
    lags_ms = cell["frame_ms"] * np.arange(rf.shape[1])
    panels.draw_rf(axes, rf, cell["freq_hz"], cell["frame_ms"])
    if len(rf) == 1:
        axes.lines[-1].set_color(colour)
        axes.fill_between(lags_ms, low[0], high[0], color=colour, alpha=0.25, linewidth=0)
    else:
        bands, lags = np.nonzero((low > 0) | (high < 0))
        axes.scatter(lags_ms[lags], bands, s=1.2, color="black", linewidth=0)


def draw_mtf(axes: Axes, mtf: Floats | None, **style: Any) -> None:
    if mtf is not None:
        axes.plot(*mtf, **style)
        axes.set(xlim=(0, 0.3 * mtf[0][-1]), ylim=(0, 1.05))
    axes.set(xlabel="modulation (Hz)", ylabel="relative gain")


def draw_paths(axes: Axes, rows: Rows, chosen: Mapping[str, object]) -> None:
    """One colour for each rank, and one line for each L1 share."""
    for place, rank in enumerate(levels(rows, "rank")):
        of_rank = where(rows, rank=rank)
        for count, share in enumerate(levels(of_rank, "l1_share")):
            x, y = (column(of_rank, k, l1_share=share) for k in ["strength", "bits_per_spike"])
            label = None if count else f"rank {rank}"
            axes.plot(x, y, ".-", ms=2, lw=0.7, color=colour_of("", place), label=label)
    scores = column(rows, "bits_per_spike")
    best = scores.max()
    picked = {name: chosen[name] for name in ["rank", "strength", "l1_share"]}
    axes.plot(
        *(column(rows, name, **picked)[0] for name in ["strength", "bits_per_spike"]),
        "o",
        color="black",
        fillstyle="none",
    )
    # Strong penalties all score as the history alone does, and would flatten the rest.
    margin = max(0.15 * (best - scores[0]), 1e-3)
    log_x(axes, "symlog", linthresh=0.1)
    axes.set(
        xlabel="strength of the penalty",
        ylabel="held-out bits per spike",
        ylim=(best - margin, best + margin / 8),
    )
    axes.legend(fontsize=7)


def draw_rescaling(axes: Axes, example: Prediction) -> None:
    axes.set(xlabel="uniform quantile", ylabel="rescaled interval − quantile")
    if example["rescaled"] is not None:
        shares = np.linspace(0, 1, len(example["rescaled"]))
        bound = 1.36 / np.sqrt(example["n_intervals"])
        axes.axhspan(-bound, bound, color="0.9")
        axes.plot(shares, example["rescaled"] - shares, color=MODEL_COLOUR)


def draw_prediction(axes: Sequence[Axes], example: Prediction, colour: str = MODEL_COLOUR) -> None:
    """The rasters and the PSTHs, under the stimulus if there are three axes."""
    *above, raster, psth = axes
    start_ms, stop_ms = example["start_ms"], example["stop_ms"]
    for each in above:
        panels.draw_spectrogram(each, Spectrogram(**example["spectrogram"]), stop_ms)
    real, predicted = example["trains"][:_DRAWN_TRIALS], example["predicted"]
    draw_raster(raster, real, "black")
    draw_raster(raster, predicted, colour, len(real) + 1)
    raster.set_ylim(len(real) + len(predicted) + 0.5, -0.5)
    raster.set_yticks([len(real) / 2, len(real) + len(predicted) / 2], ["cell", "model"])
    draw_psth(psth, example["trains"], start_ms, stop_ms, "0.6", BIN_MS)
    draw_predicted(psth, example["rates_hz"], start_ms, BIN_MS, color=colour)
    psth.set_xlabel("time (ms)")
    for each in axes:
        each.set_xlim(start_ms, stop_ms)
        each.tick_params(labelbottom=each is psth)
