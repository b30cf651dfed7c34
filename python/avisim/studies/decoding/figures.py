"""The report of `avisim study decoding`. Figures are numbered as in the paper."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avisim.data.sound import Spectrogram
from avisim.plot.axes import add_legend, colour_of, legend_above, log_x
from avisim.plot.sounds import draw_frames
from avisim.plot.spikes import draw_voltage
from avisim.report import coding_panels, panels
from avisim.report.chapter import Chapter, Page, counted, shown
from avisim.report.klt_panels import klt_chapter
from avisim.store.result import Result
from avisim.studies.page import study_page
from avisim.studies.pairs.examples import PAIR, DecodingExample, DrawnRF
from avisim.support.rows import Rows, column, levels, where

_DRAWN_COLOUR = "#1b7837"


def page_of(found: Result) -> Page:
    settings, tables = found.settings, found.tables
    examples: dict[str, DecodingExample] = found.data["examples"]
    rfs: list[DrawnRF] = found.data["rfs"]
    song = Spectrogram(**found.data["songs"][0])
    # The tables of the first phasic cell have plain names, and those of the other a suffix.
    first, *others = settings["g_klt"]
    suffixes = {f"{first:g} nS": "", **{f"{g:g} nS": f"_{g:g}_ns" for g in others}}

    def for_each_cell(draw: Callable[..., Figure], *names: str) -> list[Figure]:
        figures = []
        for label, suffix in suffixes.items():
            figures.append(draw(*(tables[name + suffix] for name in names)))
            figures[-1].suptitle(f"The phasic cell with {label}", fontweight="bold", fontsize=10)
        return figures

    models = {label: tables[f"models{suffix}"] for label, suffix in suffixes.items()}
    chapters = [
        Chapter(
            "Figure 1: receptive fields",
            "The temporal (Ωt) and spectral (Ωf) modulation frequencies of the RFs. The green ones "
            "are drawn beside them.",
            [_rf_figure(song, where(tables["models"], cell="tonic"), rfs)],
        ),
        Chapter(
            "Figure 3: decoding by spike timing",
            "Means and standard errors over RFs; the dashed lines are the chance levels. Beside "
            "them, the coherence of the spikes with the noise-free current.",
            for_each_cell(_timing_figure, "decoding", "coherence", "models"),
        ),
        Chapter(
            "Figures 4 and 5: the rate code",
            "A point is an RF, and the dashed lines mark equal values.",
            [_rate_figure(models)],
        ),
        Chapter(
            "Figure 6: responsiveness",
            "A shuffled cell has the same mean rate but ignores the song, so the grey points show "
            "what rate alone does.",
            for_each_cell(partial(_relations_figure, recorded=tables["recorded"]), "models"),
        ),
        Chapter(
            "Figure 7: what phasic firing changes",
            "Each arrow points from a tonic cell to the phasic cell with the same RF.",
            [_arrow_figure(models)],
        ),
        Chapter(
            "Figure 8: examples",
            f"The RFs with which the phasic cell of {first:g} nS gains the most selectivity, and "
            "the most MI. The current is without noise, and the voltage is the first trial's.",
            [_example_figure(song, example, tables["models"]) for example in examples.values()],
        ),
        Chapter(
            "Figure 9: level and slope",
            "The second example's PSTHs (grey) under the predictor that the paper gives each cell. "
            "Beside them, both predictors for every cell.",
            [_predictor_figure(song, examples["mi"], tables["models"])],
        ),
        *(
            klt_chapter(
                f"Beyond the paper: which advantages need KLT, with {label}",
                *(tables[name + suffix] for name in ["models", "controls", "advantages"]),
            )
            for label, suffix in suffixes.items()
        ),
    ]
    lead = (
        f"Bjoring & Meliza (2018), on {counted(len(settings['rfs']), 'RF')} × tonic and phasic × "
        f"{counted(len(settings['sounds']), 'song')} × {settings['trials']} trials. The paper "
        "gives its phasic cell 100 nS of KLT in one place and 50 nS in another. This run has "
        f"{' and '.join(suffixes)}, and a finding on which the cells differ is untested."
    )
    return study_page(found, "Decoding songs from CM cells", lead, chapters)


def _rf_figure(song: Spectrogram, rows: Rows, drawn: Sequence[DrawnRF]) -> Figure:
    figure, (left, right) = panels.split(1, 2, 3.8, width_ratios=[1, 1.2])
    scatter, names = left.subplots(), ["omega_t_hz", "omega_f_per_khz"]
    scatter.scatter(*(column(rows, name) for name in names), s=14, color="0.4", lw=0)
    scatter.set(xlabel=coding_panels.LABELS[names[0]], ylabel=coding_panels.LABELS[names[1]])
    for panel, rf in zip(right.subplots(2, 2, sharex=True, sharey=True).flat, drawn, strict=False):
        point = [column(rows, name, rf=rf["rf"])[0] for name in names]
        label = panels.shortened(rf["rf"], 18)
        scatter.scatter(*point, s=36, color=_DRAWN_COLOUR, lw=0)
        scatter.annotate(label, point, (4, 4), textcoords="offset points", color=_DRAWN_COLOUR)
        panels.draw_rf(panel, rf["weights"], song.freq_hz, song.frame_ms)
        panel.set_title(f"RF {label}", color=_DRAWN_COLOUR)
        panel.label_outer()
    return figure


def _timing_figure(decoding: Rows, coherence: Rows, models: Rows) -> Figure:
    figure, ((accuracy, against_mi, spectrum),) = panels.grid(1, 3, 3.2)
    coding_panels.draw_means(accuracy, decoding, "tau_ms", "accuracy")
    taus_ms = levels(decoding, "tau_ms")
    for cell in PAIR:
        chance = [column(decoding, "chance", cell=cell, tau_ms=tau).mean() for tau in taus_ms]
        accuracy.plot(taus_ms, chance, "--", color=colour_of(cell), linewidth=1)
    accuracy.set(xlabel="τ (ms)", ylim=(0, 1.03))
    legend_above(accuracy)
    coding_panels.draw_scatter(against_mi, models, "mi", "accuracy")
    coding_panels.draw_means(spectrum, coherence, "freq_hz", "coherence", marker="")
    spectrum.set_xlabel("frequency (Hz)")
    return figure


def _rate_figure(models: Mapping[str, Rows]) -> Figure:
    metrics = ["mi", "total_entropy", "noise_entropy", "selectivity"]
    figure, axes = panels.grid(len(models), len(metrics), 2.6 * len(models))
    for (label, rows), row_of_axes in zip(models.items(), axes, strict=True):
        for panel, metric in zip(row_of_axes, metrics, strict=True):
            coding_panels.draw_phasic_against_tonic(panel, rows, metric)
            panel.set_ylabel(f"phasic, {label}")
    return figure


def _relations_figure(models: Rows, recorded: Rows) -> Figure:
    pairs = [("selectivity", "mi"), ("rate_hz", "mi"), ("rate_hz", "selectivity")]
    figure, axes = panels.grid(1, len(pairs), 3.2)
    for panel, (x, y) in zip(axes[0], pairs, strict=True):
        coding_panels.draw_scatter(panel, models, x, y, recorded)
        coding_panels.draw_shuffles(panel, models, x, y)
        if x == "rate_hz":
            # One fast recorded cell would squeeze all the others against the axis.
            log_x(panel, "symlog", linthresh=1, linscale=0.3)
            panel.set_xlim(left=0)
    add_legend(axes[0, -1])
    return figure


def _arrow_figure(models: Mapping[str, Rows]) -> Figure:
    figure, (axes,) = panels.grid(1, len(models), 4, 5.5 * len(models), sharex=True, sharey=True)
    for panel, (label, rows) in zip(axes, models.items(), strict=True):
        _draw_arrows(panel, rows)
        panel.set_title(f"to the phasic cell with {label}")
    return figure


def _draw_arrows(axes: Axes, models: Rows) -> None:
    tail, head = (
        np.array([column(models, name, cell=cell) for name in ["selectivity", "mi"]])
        for cell in PAIR
    )
    rate_hz = column(models, "rate_hz", cell="phasic")
    arrows = axes.quiver(
        *tail, *(head - tail), rate_hz, angles="xy", scale_units="xy", scale=1, width=0.004
    )
    axes.scatter(head[0], head[1], s=0)  # The limits must take in the arrows' heads.
    axes.set(xlabel="selectivity", ylabel=coding_panels.LABELS["mi"])
    axes.figure.colorbar(arrows, label="the phasic cell's rate (Hz)")


def _predictor_figure(song: Spectrogram, example: DecodingExample, models: Rows) -> Figure:
    return coding_panels.predictor_figure(
        song,
        example["current_pa"],
        {cell: example[cell]["trains"] for cell in PAIR},
        [example["tonic"]["level"], example["phasic"]["slope"]],
        models,
    )


def _example_figure(song: Spectrogram, example: DecodingExample, models: Rows) -> Figure:
    figure, (left, right) = panels.split(1, 2, 5, width_ratios=[1, 3.6])
    rf, caption = left.subplots(2, 1)
    panels.draw_rf(rf, example["weights"], song.freq_hz, song.frame_ms)
    rf.set_title(f"RF {panels.shortened(example['rf'], 18)}")
    caption.set_axis_off()
    sound, current, voltage, raster = right.subplots(4, 1, sharex=True)
    panels.draw_spectrogram(sound, song, song.stop_ms)
    draw_frames(current, example["current_pa"], song, color="0.2")
    current.set_ylabel("current (pA)")
    for place, cell in enumerate(PAIR):
        colour, trace = colour_of(cell), example[cell]["voltage_mv"]
        draw_voltage(voltage, trace, song.start_ms, example["sample_ms"], color=colour)
        (row,) = where(models, rf=example["rf"], cell=cell)
        text = f"{cell}\nselectivity {shown(row['selectivity'])}\nMI {shown(row['mi'])} bits"
        caption.text(0, 0.6 - 0.4 * place, text, color=colour)
    coding_panels.draw_paired_rasters(raster, {cell: example[cell]["trains"] for cell in PAIR})
    raster.set(xlabel="time (ms)", xlim=(0, song.stop_ms))
    return figure
