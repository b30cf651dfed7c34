"""The report of `avisim study glm`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from avisim.glm.judging import LOWEST_RATE_HZ
from avisim.io.result import Result
from avisim.plot.axes import add_legend, colour_of, legend_above
from avisim.report import glm_panels, panels
from avisim.report.page import Chapter, headed
from avisim.report.studies import write_study_page
from avisim.rows import Rows, column, levels, where

_LABELS = {
    "even_odd": "even/odd r",
    "r": "r of the GLM",
    "delta_l": "Δl",
    "omega": "ω",
    "alpha1": "α1",
    "alpha2": "α2",
}


def write_report(folder: Path, found: Result) -> None:
    tables, data = found.tables, found.data
    examples = [
        where(data["examples"], example=name) for name in levels(data["examples"], "example")
    ]
    caption = (
        "Black is the input RF and the model cell, and colour the GLM. Dots mark weights whose 90% "
        "interval leaves out 0. Each trial of the GLM has its own posterior draw."
    )
    chapters = [
        Chapter(
            "Figure 3: white noise",
            "Each RF is scaled to its peak. " + caption,
            [_example_figure(data["white_noise"], "input")] if data["white_noise"] else [],
            _score_table(tables["white_noise"]),
        ),
        Chapter(
            "Figure 4: three RFs, with song",
            caption,
            [_example_figure(pair, f"{pair[0]['example']} input") for pair in examples],
            _score_table(tables["examples"]),
        ),
        Chapter(
            "Figures 5 and 6: the population",
            "WB stands for wideband RFs, and BP for bandpass ones. "
            "A line joins the two cells of one RF, and the black one their means. The table has "
            "the mixed models of the paper's tables 2 to 5, each tested against the one above.",
            [_population_figure(tables["models"])],
            [{k: "" if v is None else v for k, v in row.items()} for row in tables["mixed_models"]],
            scrolls=False,
        ),
        Chapter(
            "Figure 7: from tonic to phasic",
            "The capacitance stays at 60 pF, and the penalty is a cross-validated ridge. "
            f"Cells that fire at under {LOWEST_RATE_HZ} Hz are not drawn: so few spikes fix no "
            "parameter.",
            [_sweep_figure([row for row in tables["sweep"] if row["rate_hz"] >= LOWEST_RATE_HZ])],
        ),
    ]
    settings = found.settings
    lead = (
        f"Fehrman, Robbins & Meliza (2021): {len(settings['rfs'])} RFs and "
        f"{len(settings['sounds'])} songs. Rank-2 GLMs are fitted to "
        f"{settings['trials']['training']} trials of four fifths of the songs, and tested on "
        f"{settings['trials']['test']} trials of the rest."
    )
    write_study_page(folder, found, "Intrinsic dynamics and the GLM", lead, chapters)


def _score_table(rows: Rows) -> Rows:
    names = {
        "example": "RF",
        "cell": "cell",
        "rate_hz": "rate (Hz)",
        **_LABELS,
        "r_hat": "R-hat",
        "ess": "ESS",
    }
    return headed(rows, names)


def _example_figure(cells: Rows, title: str) -> Figure:
    figure, (upper, lower) = panels.split(2, 1, 5, height_ratios=[1, 1.1])
    first, one_band = cells[0], len(cells[0]["rf"]) == 1
    *rfs, mtf, weights = upper.subplots(1, 3 if one_band else 3 + len(cells))
    panels.draw_rf(
        rfs[0],
        first["input_rf"] / np.abs(first["input_rf"]).max(),
        first["freq_hz"],
        first["frame_ms"],
    )
    rfs[0].set_title("RFs" if one_band else title)
    glm_panels.draw_mtf(mtf, first["input_mtf"], color="black")
    traces = lower.subplots(2, len(cells), squeeze=False)
    for place, cell in enumerate(cells):
        colour, peak = colour_of(cell["cell"]), np.abs(cell["rf"]).max() or 1
        scaled = {**cell, "rf": cell["rf"] / peak, "rf_interval": cell["rf_interval"] / peak}
        glm_panels.draw_estimate(rfs[0 if one_band else place + 1], scaled, colour)
        if not one_band:
            rfs[place + 1].set_title(f"{cell['cell']} estimate")
        glm_panels.draw_mtf(mtf, cell["mtf"], color=colour, label=cell["cell"])
        weights.scatter(*cell["history_draws"].T, s=2, color=colour, alpha=0.4, linewidth=0)
        glm_panels.draw_prediction(traces[:, place], cell["prediction"], colour)
        traces[0, place].set_title(cell["cell"])
    legend_above(mtf)
    weights.set(xlabel="α1", ylabel="α2", title="posterior")
    weights.locator_params(axis="x", nbins=3)
    return figure


def _population_figure(rows: Rows) -> Figure:
    figure, axes = panels.grid(2, 3, 5.6)
    cells = levels(rows, "cell")
    for (metric, label), panel in zip(_LABELS.items(), axes.flat, strict=True):
        for group, kind in enumerate(["WB", "BP"]):
            pairs = [column(rows, metric, kind=kind, rf=rf) for rf in levels(rows, "rf")]
            values = np.array([p for p in pairs if len(p) == 2 and not np.isnan(p).any()])
            if len(values):
                x = 2 * group + np.arange(2)
                panel.plot(x, values.T, color="0.8", linewidth=0.6)
                for place, cell in enumerate(cells):
                    panel.plot(
                        np.full(len(values), x[place]),
                        values[:, place],
                        ".",
                        color=colour_of(cell),
                    )
                panel.plot(x, values.mean(axis=0), "o-", color="black")
        panel.set_xticks(range(4), [f"{k}\n{c}" for k in ["WB", "BP"] for c in ["tonic", "phasic"]])
        panel.set_ylabel(label)
    return figure


def _sweep_figure(rows: Rows) -> Figure:
    figure, axes = panels.grid(2, 3, 5, sharex=True)
    for (metric, label), panel in zip(_LABELS.items(), axes.flat, strict=True):
        for place, name in enumerate(levels(rows, "example")):
            x, y = (column(rows, key, example=name) for key in ["g_klt", metric])
            panel.plot(x, y, ".-", ms=3, lw=0.8, color=colour_of(name, place), label=name)
        panel.set_ylabel(label)
    for panel in axes[-1]:
        panel.set_xlabel("gKLT (nS)")
    add_legend(axes[0, 0])
    return figure
