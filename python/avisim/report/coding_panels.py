"""Panels of coding metrics, which the command and the studies share."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from avisim.coding.profile import CellArrays
from avisim.data.recipe import PAIRED_CELLS
from avisim.data.sound import Spectrogram
from avisim.plot.axes import add_legend, colour_of
from avisim.plot.sounds import draw_frames
from avisim.plot.spikes import draw_psth, draw_raster
from avisim.report import panels
from avisim.support.checks import Floats
from avisim.support.rows import Rows, column, levels, mean_and_error, where

LABELS = {
    "rate_hz": "rate (Hz)",
    "selectivity": "selectivity",
    "total_entropy": "total entropy (bits)",
    "noise_entropy": "noise entropy (bits)",
    "mi": "MI (bits)",
    "mi_corrected": "corrected MI (bits)",
    "efficiency": "coding efficiency",
    "efficiency_corrected": "corrected efficiency",
    "selectivity_corrected": "corrected selectivity",
    "accuracy": "decoding accuracy",
    "even_odd": "even/odd r",
    "coherence": "coherence",
    "coherence_edge_hz": "coherence edge (Hz)",
    "slope_preference": "r with slope − r with level",
    "level_r": "r with the level",
    "slope_r": "r with the slope",
    "omega_t_hz": "Ωt (Hz)",
    "omega_f_per_khz": "Ωf (cycles/kHz)",
}


def draw_distribution(axes: Axes, arrays: CellArrays, colour: str) -> None:
    """Each syllable's rates, with the syllables in order of their mean."""
    means, edges = arrays["mean_rates_hz"], arrays["edges_hz"]
    axes.set(xlabel="syllable, by mean rate", ylabel="rate (Hz)")
    if edges[-1] > edges[0]:
        order = np.argsort(means)
        axes.imshow(
            arrays["distribution"][order].T,
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(0.5, len(means) + 0.5, edges[0], edges[-1]),
            cmap=LinearSegmentedColormap.from_list("share", ["white", colour]),
            vmin=0,
            vmax=1,
        )
        axes.plot(np.arange(len(means)) + 1, means[order], color="black", linewidth=1)


def draw_scatter(axes: Axes, rows: Rows, x: str, y: str, recorded: Rows = ()) -> None:
    for cell in PAIRED_CELLS:
        points = column(rows, x, cell=cell), column(rows, y, cell=cell)
        axes.scatter(*points, s=14, color=colour_of(cell), alpha=0.75, lw=0, label=cell)
    if recorded:
        points = column(recorded, x), column(recorded, y)
        axes.scatter(*points, s=26, color="black", marker="^", label="recorded")
    axes.set(xlabel=LABELS[x], ylabel=LABELS[y])


def draw_shuffles(axes: Axes, rows: Rows, x: str, y: str) -> None:
    """Where the cells lie once their spikes are shuffled, which keeps only their rates."""
    xs, ys = (column(rows, name if name == "rate_hz" else f"{name}_shuffled") for name in (x, y))
    axes.scatter(xs, ys, s=9, color="0.7", lw=0, zorder=0, label="models, shuffled")


def draw_means(axes: Axes, rows: Rows, x: str, y: str, marker: str = "o") -> None:
    """For each kind of cell, the mean and standard error of y at each level of x."""
    values = levels(rows, x)
    named = any(isinstance(value, str) for value in values)
    for place, cell in enumerate(levels(rows, "cell")):
        xs, ys = np.array([row[x] for row in where(rows, cell=cell)]), column(rows, y, cell=cell)
        found = [mean_and_error(ys[xs == value]) for value in values]
        means, errors = np.array(found).T
        # Named levels get no line, so their points stand side by side and cannot hide each other.
        places = np.arange(len(values)) + 0.14 * (place - 0.5) if named else values
        axes.errorbar(
            places,
            means,
            errors,
            fmt=marker if named else f"{marker}-",
            markersize=3,
            color=colour_of(cell),
            label=cell,
        )
    if named:
        axes.set_xticks(range(len(values)), values)
    axes.set_ylabel(LABELS[y])


def pairs_figure(models: Rows, metrics: Sequence[str]) -> Figure:
    """Phasic against tonic for each RF, above the differences."""
    figure, axes = panels.grid(2, len(metrics), 5, width=min(11, 3.6 * len(metrics)))
    for metric, (upper, lower) in zip(metrics, axes.T, strict=True):
        draw_pairs(upper, lower, models, metric)
    return figure


def draw_phasic_against_tonic(axes: Axes, models: Rows, metric: str) -> None:
    tonic, phasic = (column(models, metric, cell=cell) for cell in PAIRED_CELLS)
    axes.scatter(tonic, phasic, s=14, color="0.2", alpha=0.75, linewidth=0)
    panels.draw_diagonal(axes)
    axes.set(xlabel="tonic", ylabel="phasic", title=LABELS[metric])


def draw_pairs(points: Axes, histogram: Axes, models: Rows, metric: str) -> None:
    draw_phasic_against_tonic(points, models, metric)
    tonic, phasic = (column(models, metric, cell=cell) for cell in PAIRED_CELLS)
    gains = (phasic - tonic)[~np.isnan(phasic - tonic)]
    histogram.hist(gains, bins=14, color="0.6")
    histogram.axvline(0, color="0.3", linestyle="--", linewidth=0.8)
    histogram.axvline(mean_and_error(gains)[0], color="black")
    histogram.set(xlabel="phasic − tonic", ylabel="RFs")
    histogram.locator_params(axis="y", integer=True)


def predictor_figure(
    song: Spectrogram,
    current_pa: Floats,
    trains: Mapping[str, Sequence[Floats]],
    predictors: Sequence[Floats],
    models: Rows,
) -> Figure:
    """`predictors` are the level for the tonic cell, and the slope for the phasic one."""
    figure, (left, right) = panels.split(1, 2, 3.9, width_ratios=[2, 1])
    current, *others = left.subplots(3, 1, sharex=True)
    draw_frames(current, current_pa, song, color="0.2")
    current.set(ylabel="current (pA)", xlim=(0, song.stop_ms))
    for panel, cell, name, predictor in zip(
        others, PAIRED_CELLS, ["level", "slope"], predictors, strict=True
    ):
        colour = colour_of(cell)
        _draw_predictor(panel, trains[cell], predictor, colour)
        panel.set_title(f"{cell}, and the {name}", color=colour, loc="left", pad=2)
    others[-1].set_xlabel("time (ms)")
    scatter = right.subplots()
    draw_scatter(scatter, models, "level_r", "slope_r")
    panels.draw_diagonal(scatter)
    add_legend(scatter)
    return figure


def draw_paired_rasters(axes: Axes, trains: Mapping[str, Sequence[Floats]]) -> None:
    n_trials = len(trains[PAIRED_CELLS[0]])
    for place, cell in enumerate(PAIRED_CELLS):
        draw_raster(axes, trains[cell], colour_of(cell), place * (n_trials + 1))
    axes.set_yticks([(n_trials - 1) / 2 + place * (n_trials + 1) for place in (0, 1)], PAIRED_CELLS)


def _draw_predictor(
    axes: Axes, trains: Sequence[Floats], predictor: Floats, colour: str, bin_ms: float = 10
) -> None:
    """The predictor, scaled to the height of the PSTH behind it."""
    draw_psth(axes, trains, 0, max(1, len(predictor)) * bin_ms, "0.75", bin_ms)
    if predictor.any():
        scale = 0.95 * axes.get_ylim()[1] / predictor.max()
        axes.plot((np.arange(len(predictor)) + 0.5) * bin_ms, scale * predictor, color=colour, lw=1)
