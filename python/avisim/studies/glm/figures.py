"""The report of `avisim study glm`."""

from collections.abc import Sequence
from itertools import combinations
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avisim.data.recipe import PAIRED_CELLS
from avisim.glm.scores import LOWEST_RATE_HZ
from avisim.plot.axes import add_legend, colour_of, legend_above
from avisim.plot.spikes import draw_voltage
from avisim.report import glm_panels, panels
from avisim.report.chapter import Chapter, Page, counted, headed
from avisim.store.result import Result
from avisim.studies.evidence import defined_together
from avisim.studies.glm.findings import KINDS
from avisim.studies.glm.fits import Example
from avisim.studies.glm.plan import StepTrace
from avisim.studies.glm.statistics import METRICS, cell_pairs, firing, twin_values
from avisim.studies.page import study_page
from avisim.support.checks import Floats
from avisim.support.rows import Rows, column, levels, where

_LABELS = {"even_odd_bins": "even/odd r of bins", "r": "r of the GLM", **METRICS}


def page_of(found: Result) -> Page:
    tables, settings = found.tables, found.settings
    noise, examples = (cast(list[Example], found.data[k]) for k in ["white_noise", "examples"])
    pairs = {
        name: [each for each in examples if each["example"] == name]
        for name in levels(examples, "example")
    }
    caption = (
        "Black is the input RF and the model cell, and colour the GLM. Each trial of the GLM has "
        "its own posterior draw. This is one seed; the findings rest on "
        f"{counted(settings['n_seeds'], 'other')}, fitted with a ridge penalty."
    )
    models = firing(tables["models"])
    chapters = [
        Chapter(
            "Figure 3A: steps of current",
            "Each step starts at 0 ms. The table steps.csv has them all.",
            [_steps_figure(cast(list[StepTrace], found.data["steps"]))],
        ),
        Chapter(
            "Figure 3: white noise",
            "Each RF is scaled to its peak, and has its 90% interval. " + caption,
            [_example_figure(noise, "input")] if noise else [],
            _score_table(tables["white_noise"]),
        ),
        Chapter(
            "Figure 4: three RFs, with song",
            "The RFs are wideband (WB), and bandpass with low (BP-L) and high (BP-H) tuning. Dots "
            "mark weights whose 90% interval leaves out 0. The last two panels of a row are the "
            "paper's 4G and 4H. Δl is the input's gain at 0 Hz less the estimate's. " + caption,
            [_example_figure(pair, f"{name} input") for name, pair in pairs.items()],
            _score_table(tables["examples"]),
        ),
        Chapter(
            "What the membrane does to an RF",
            "Each cell has a twin without a membrane: a Poisson cell with the same RF and the same "
            "distribution of rates. What happens to its estimate comes from the song, the static "
            "nonlinearity and the penalty. The line marks equality.",
            [_twins_figure(models, tables["poisson_twins"])] if models else [],
        ),
        Chapter(
            "Figures 5 and 6: the population",
            "A line joins the two cells of one RF, and the black one their means. The even/odd r "
            "splits time bins, as the paper's does. A WB RF's Δl has a floor, which it meets "
            "whenever the estimate's gain is highest at 0 Hz. The second figure is the paper's 6A. "
            "The table has the mixed models of its tables 2 to 5, each tested against the one "
            "above. A coefficient is phasic less tonic, or BP less WB, with its standard error.",
            [_population_figure(models), _joint_figure(models)],
            _mixed_table(tables["mixed_models"]),
            scrolls=False,
        ),
        Chapter(
            "The population without centring and compression",
            "The gain is unchanged, and the penalty is a cross-validated ridge. The current is "
            "unbounded, so it can take a cell to voltages that no real one reaches.",
            [_population_figure(firing(tables["uncompressed"]))],
            _mixed_table(tables["uncompressed_mixed_models"]),
            scrolls=False,
        ),
        Chapter(
            "Figure 7: from tonic to phasic",
            "The capacitance stays at 40 pF, as in the authors' scripts, and the penalty is a "
            "cross-validated ridge. Each point has noise of its own.",
            [_sweep_figure(firing(tables["sweep"]))],
        ),
    ]
    lead = (
        f"Fehrman, Robbins & Meliza (2021): {len(settings['rfs'])} receptive fields (RFs) and "
        f"{len(settings['sounds'])} songs. Generalised linear models (GLMs) of rank 2 are fitted "
        f"to {settings['trials']['training']} trials of four fifths of the songs, and tested on "
        f"{settings['trials']['test']} trials of the rest. Cells that fire at under "
        f"{LOWEST_RATE_HZ} Hz are left out."
    )
    return study_page(found, "Intrinsic dynamics and the GLM", lead, chapters)


def _mixed_table(rows: Rows) -> Rows:
    tests = {"model": "model", "aic": "AIC", "bic": "BIC", "chi2": "χ²", "df": "df", "p": "p"}
    terms = {"phasic": "phasic", "bandpass": "BP", "phasic_bandpass": "phasic × BP"}
    return [
        {"of": METRICS[row["metric"]]}
        | {label: "" if row[name] is None else row[name] for name, label in tests.items()}
        | {
            label: "" if row[name] is None else f"{row[name]:.3g} ± {row[f'{name}_se']:.2g}"
            for name, label in terms.items()
        }
        for row in rows
    ]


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


def _example_figure(cells: Sequence[Example], title: str) -> Figure:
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
        scaled = cell.copy()
        scaled["rf"], scaled["rf_interval"] = cell["rf"] / peak, cell["rf_interval"] / peak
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
    for (metric, label), panel in zip(_LABELS.items(), axes.flat, strict=True):
        for group, kind in enumerate(KINDS):
            values = np.array(defined_together(*cell_pairs(where(rows, kind=kind), metric))).T
            if len(values):
                x = 2 * group + np.arange(2)
                panel.plot(x, values.T, color="0.8", linewidth=0.6)
                for place, cell in enumerate(PAIRED_CELLS):
                    panel.plot(
                        np.full(len(values), x[place]),
                        values[:, place],
                        ".",
                        color=colour_of(cell),
                    )
                panel.plot(x, values.mean(axis=0), "o-", color="black")
        panel.set_xticks(range(4), [f"{k}\n{c}" for k in KINDS for c in PAIRED_CELLS])
        panel.set_ylabel(label)
    return figure


def _sweep_figure(rows: Rows) -> Figure:
    figure, axes = panels.grid(2, 3, 5, sharex=True)
    for (metric, label), panel, letter in zip(_LABELS.items(), axes.flat, "ABCDEF", strict=True):
        panel.set_title(letter, loc="left")
        for place, name in enumerate(levels(rows, "example")):
            x, y = (column(rows, key, example=name) for key in ["g_klt", metric])
            panel.plot(x, y, ".", ms=3, color=colour_of(name, place), label=name)
        panel.set_ylabel(label)
    for panel in axes[-1]:
        panel.set_xlabel("gKLT (nS)")
    add_legend(axes[0, 0])
    return figure


def _steps_figure(traces: Sequence[StepTrace]) -> Figure:
    steps_pa = sorted(levels(traces, "step_pa"), reverse=True)
    figure, axes = panels.grid(len(steps_pa), 2, 3.4, sharex=True, sharey=True)
    for trace in traces:
        cell, step_pa = trace["cell"], trace["step_pa"]
        panel = axes[steps_pa.index(step_pa), PAIRED_CELLS.index(cell)]
        draw_voltage(panel, trace["voltage_mv"], 0, trace["sample_ms"], color=colour_of(cell))
        panel.set_title(f"{cell}, {step_pa:g} pA")
    for panel in axes[-1]:
        panel.set_xlabel("time (ms)")
    return figure


def _scatter_groups(axes: Axes, rows: Rows, x: Floats, y: Floats) -> None:
    for kind, fill in zip(KINDS, ["full", "none"], strict=True):
        for cell in PAIRED_CELLS:
            kept = np.array([(row["kind"], row["cell"]) == (kind, cell) for row in rows], bool)
            colour, label = colour_of(cell), f"{kind} {cell}"
            axes.plot(x[kept], y[kept], "o", ms=4, color=colour, fillstyle=fill, label=label)


def _twins_figure(models: Rows, twins: Rows) -> Figure:
    figure, ((seen, against_twin, fast),) = panels.grid(1, 3, 3.4)
    for panel, x, name, x_label in [
        (seen, column(models, "input_spread_ms"), "spread_ms", "the input RF's"),
        (against_twin, twin_values(models, twins, "spread_ms"), "spread_ms", "the twin's"),
        (fast, column(models, "input_fast_gain"), "fast_gain", "the input RF's"),
    ]:
        y = column(models, name)
        _scatter_groups(panel, models, *(np.log10([x, y]) if panel is fast else (x, y)))
        title = "log10 of the mean gain from 100 Hz up" if panel is fast else "SD over lags (ms)"
        panel.set(title=title, xlabel=x_label, ylabel="the cell's estimate")
        panels.draw_diagonal(panel)
    add_legend(seen)
    return figure


def _joint_figure(rows: Rows) -> Figure:
    figure, (axes,) = panels.grid(1, 3, 3.2)
    for panel, (x, y) in zip(axes, combinations(["omega", "alpha1", "alpha2"], 2), strict=True):
        _scatter_groups(panel, rows, column(rows, x), column(rows, y))
        panel.set(xlabel=METRICS[x], ylabel=METRICS[y])
    add_legend(axes[-1])
    return figure
