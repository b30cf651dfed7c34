"""The report of `avisim study coding`. Figures are numbered as in the paper."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from avisim.data.sound import Spectrogram
from avisim.plot.axes import add_legend, colour_of, log_x
from avisim.plot.sounds import draw_frames
from avisim.report import coding_panels, panels
from avisim.report.chapter import Chapter, Page, counted
from avisim.report.klt_panels import klt_chapter
from avisim.store.result import Result
from avisim.studies.page import study_page
from avisim.studies.pairs.examples import PAIR, CodingExample, TempoExample
from avisim.support.rows import Rows, column, mean_and_error, where

_SWEPT = ["total_entropy", "noise_entropy", "mi", "selectivity"]
_SWEEP_LABELS = {
    "snr": "SNR",
    "noise": "noise",
    "g_klt": "gKLT (nS)",
    "current_sd_pa": "median SD of the current (pA)",
}


def page_of(found: Result) -> Page:
    models, sweeps, recorded = (found.tables[name] for name in ["models", "sweeps", "recorded"])
    songs = [Spectrogram(**fields) for fields in found.data["songs"]]
    examples: list[CodingExample] = found.data["examples"]
    chapters = [
        Chapter(
            "Figure 2: responses",
            "RFs of rising temporal modulation (Ωt). The two cells of a pair get the same noise.",
            [_raster_figure(songs, examples[1::3])],
        ),
        Chapter(
            "Figure 3: selectivity",
            "First, example RFs, with each cell's syllables ranked by rate; p is from a "
            "Kolmogorov-Smirnov test. Then every RF.",
            [_ranked_figure(examples), _selectivity_figure(models)],
        ),
        Chapter(
            "Figure 4: rates across trials",
            "The same examples, with their total and noise entropies. Darker bins hold more of a "
            "syllable's trials, and the line is its mean.",
            [_distribution_figure(examples, models)],
        ),
        Chapter(
            "Figure 5: information",
            "A point is an RF. The solid lines mark the mean differences.",
            [
                coding_panels.pairs_figure(
                    models, ["total_entropy", "noise_entropy", "mi", "mi_corrected"]
                )
            ],
        ),
        Chapter(
            "Figure 6: noise and gKLT",
            "Means and standard errors over RFs. White noise is at SNR 0.5, pink at 2 and red at "
            "4. The gKLT sweep keeps the phasic cell's capacitance.",
            [_sweep_figure(sweeps, ["snr", "noise", "g_klt"], _SWEPT)],
        ),
        Chapter(
            "Figure 7: trade-offs",
            "Above, the metrics as published. A shuffled cell has the same mean rate but ignores "
            "the song, so the grey points show what rate alone does. Below, selectivity and "
            "efficiency are corrected so that such a cell scores about 0.",
            [_trade_off_figure(models, recorded)],
        ),
        Chapter(
            "Figure 8: level and slope",
            "One example's PSTHs (grey) under the predictor that the paper gives each cell. Beside "
            "them, both predictors for every cell.",
            [_predictor_figure(songs[0], examples[len(examples) // 2], models)],
        ),
        Chapter(
            "Figure 9: temporal modulation",
            "One RF at three values of Ωt, and then all swept RFs. The gain is the population's "
            "throughout, so the current's size changes with Ωt.",
            [_tempo_examples_figure(songs[0], found.data["tempo_examples"]), _tempo_figure(sweeps)],
        ),
        Chapter(
            "Beyond the paper: the gain",
            "The paper does not give its gain. The other figures use the preset's 75 pA, unless "
            "--set changed it.",
            [_sweep_figure(sweeps, ["current_sd_pa"], ["rate_hz", *_SWEPT[1:]])],
        ),
        klt_chapter(
            "Beyond the paper: which advantages need KLT",
            models,
            found.tables["controls"],
            found.tables["advantages"],
        ),
    ]
    if paper_cells := found.tables["paper_cells"]:
        text = (
            "A point is a cell, and the dashed lines mark equal values. The paper played other "
            "songs. Its rates do not seem to be in Hz, so each rate is divided by the mean of all."
        )
        figure = _cell_by_cell_figure(models, paper_cells)
        chapters.append(Chapter("The paper's own cells", text, [figure]))
    settings = found.settings
    lead = (
        f"Bjoring & Meliza (2019), on {counted(len(settings['rfs']), 'RF')} × tonic and phasic × "
        f"{counted(len(settings['sounds']), 'song')} × {settings['trials']} trials."
    )
    return study_page(found, "Selectivity and reliability of CM cells", lead, chapters)


def _title_of(example: CodingExample) -> str:
    return f"Ωt {example['omega_t_hz']:.0f} Hz, Ωf {example['omega_f_per_khz']:.2f}/kHz"


def _raster_figure(songs: Sequence[Spectrogram], examples: Sequence[CodingExample]) -> Figure:
    figure, axes = panels.grid(
        1 + len(examples), len(songs), 1.5 + 1.3 * len(examples), sharex="col"
    )
    for place, (song, (top, *others)) in enumerate(zip(songs, axes.T, strict=True)):
        panels.draw_spectrogram(top, song, song.stop_ms)
        top.set(title=panels.shortened(song.name), xlim=(0, song.stop_ms))
        for panel, example in zip(others, examples, strict=True):
            coding_panels.draw_paired_rasters(panel, {c: example[c]["trains"][place] for c in PAIR})
            panel.set(ylabel=f"Ωt {example['omega_t_hz']:.0f} Hz", xlabel="time (ms)")
    for panel in axes.flat:
        panel.label_outer()
    return figure


def _ranked_figure(examples: Sequence[CodingExample]) -> Figure:
    rows = -(-len(examples) // 3)
    figure, axes = panels.grid(rows, 3, 1.7 * rows + 0.3, sharex=True, sharey=True)
    for panel, example in zip(axes.flat, examples, strict=False):
        for cell in PAIR:
            rates = np.sort(example[cell]["mean_rates_hz"])[::-1]
            if rates.any():
                ranks = np.arange(len(rates)) + 1
                panel.plot(ranks, rates / rates[0], color=colour_of(cell), label=cell)
        test = f"; p = {example['skew']['p']:.1g}" if example["skew"] else ""
        panel.set(
            title=_title_of(example) + test, xlabel="syllable's rank", ylabel="rate / highest"
        )
        panel.label_outer()
    add_legend(axes[0, 0])
    return figure


def _selectivity_figure(models: Rows) -> Figure:
    figure, axes = panels.grid(1, 4, 2.8)
    coding_panels.draw_pairs(axes[0, 0], axes[0, 1], models, "selectivity")
    for panel, predictor in zip(axes[0, 2:], ["omega_t_hz", "omega_f_per_khz"], strict=True):
        coding_panels.draw_scatter(panel, models, predictor, "selectivity")
    add_legend(axes[0, 3])
    return figure


def _distribution_figure(examples: Sequence[CodingExample], models: Rows) -> Figure:
    rows = -(-len(examples) // 3)
    figure, axes = panels.grid(rows, 6, 1.8 * rows + 0.3, sharex=True)
    cells = [(example, cell) for example in examples for cell in PAIR]
    for panel, (example, cell) in zip(axes.flat, cells, strict=False):
        colour = colour_of(cell)
        coding_panels.draw_distribution(panel, example[cell], colour)
        total, noise = (column(models, name, rf=example["rf"], cell=cell)[0] for name in _SWEPT[:2])
        panel.set_title(f"{cell}: {total:.2f}, {noise:.2f}", color=colour)
        panel.set(xlabel="", ylabel="")
    figure.supxlabel("syllable, by mean rate", fontsize="medium")
    figure.supylabel("rate (Hz)", fontsize="medium")
    return figure


def _sweep_figure(sweeps: Rows, names: Sequence[str], shown: Sequence[str]) -> Figure:
    figure, axes = panels.grid(len(names), len(shown), 2.3 * len(names) + 0.2)
    for name, row in zip(names, axes, strict=True):
        for metric, panel in zip(shown, row, strict=True):
            coding_panels.draw_means(panel, where(sweeps, sweep=name), "value", metric)
            panel.set_xlabel(_SWEEP_LABELS[name])
            if name == "snr":
                log_x(panel, base=2)
    add_legend(axes[0, 0])
    return figure


def _trade_off_figure(models: Rows, recorded: Rows) -> Figure:
    figure, (upper, lower) = panels.grid(2, 2, 6.2, width=9)
    for panel, metric in zip(upper, ["total_entropy", "efficiency"], strict=True):
        coding_panels.draw_scatter(panel, models, "selectivity", metric, recorded)
        coding_panels.draw_shuffles(panel, models, "selectivity", metric)
    for panel, metric in zip(lower, ["total_entropy", "efficiency_corrected"], strict=True):
        coding_panels.draw_scatter(panel, models, "selectivity_corrected", metric, recorded)
    add_legend(upper[0])
    return figure


def _cell_by_cell_figure(models: Rows, paper_cells: Rows) -> Figure:
    figure, axes = panels.grid(1, 5, 2.6)
    for panel, metric in zip(axes[0], [*_SWEPT, "rate_hz"], strict=True):
        title = coding_panels.LABELS[metric]
        points = np.array(
            [[column(rows, metric, cell=c) for c in PAIR] for rows in (paper_cells, models)]
        )
        if metric == "rate_hz":
            title = "rate / mean rate"
            points = np.array([each / (mean_and_error(each.ravel())[0] or 1) for each in points])
        for cell, theirs, ours in zip(PAIR, *points, strict=True):
            panel.scatter(theirs, ours, s=12, color=colour_of(cell), alpha=0.75, lw=0, label=cell)
        panels.draw_diagonal(panel)
        panel.set(xlabel="the paper", ylabel="here", title=title)
    add_legend(axes[0, 1])
    return figure


def _predictor_figure(song: Spectrogram, example: CodingExample, models: Rows) -> Figure:
    return coding_panels.predictor_figure(
        song,
        example["current_pa"],
        {cell: example[cell]["trains"][0] for cell in PAIR},
        [example["tonic"]["level"], example["phasic"]["slope"]],
        models,
    )


def _tempo_examples_figure(song: Spectrogram, examples: Sequence[TempoExample]) -> Figure:
    figure, axes = panels.grid(2, len(examples), 3.2, sharex=True, sharey="row")
    for example, (upper, lower) in zip(examples, axes.T, strict=True):
        draw_frames(upper, example["current_pa"], song, color="0.2")
        upper.set(title=f"Ωt {example['omega_t_hz']:g} Hz", ylabel="current (pA)")
        coding_panels.draw_paired_rasters(lower, {cell: example[cell] for cell in PAIR})
        lower.set(xlabel="time (ms)", xlim=(0, song.stop_ms))
    for panel in axes.flat:
        panel.label_outer()
    return figure


def _tempo_figure(sweeps: Rows) -> Figure:
    figure, axes = panels.grid(1, 4, 2.7)
    variants = {"omega_t_hz": "width fixed, as published", "omega_t_hz_scaled": "width ∝ 1/Ωt"}
    shown = [(sweep, metric) for sweep in variants for metric in ["selectivity", "rate_hz"]]
    for panel, (sweep, metric) in zip(axes[0], shown, strict=True):
        coding_panels.draw_means(panel, where(sweeps, sweep=sweep), "value", metric)
        panel.set(xlabel="Ωt (Hz)", title=variants[sweep])
    add_legend(axes[0, 0])
    return figure
