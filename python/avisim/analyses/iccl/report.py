"""The report of `avisim iccl`."""

import textwrap

import numpy as np
from matplotlib.figure import Figure

from avisim import plot
from avisim.analyses.iccl.summary import FORMS, NeuronFigure, describe
from avisim.icx.files.iccl_neurons import SCORES
from avisim.plot.axes import MODEL_COLOUR
from avisim.report import panels
from avisim.report.chapter import Chapter, Page, headed, shown
from avisim.store.result import Result
from avisim.support.rows import Row, Rows

_TUNING = {
    "neuron": "neuron",
    "best_khz": "best frequency (kHz)",
    "best_itd_us": "best ITD (µs)",
    "best_ild_db": "best ILD (dB)",
    "drive_hz": "drive (Hz)",
}
_MOST_FIGURES = 200
_METHOD = (
    "A score is the share of the explainable variance that a form predicts on stimuli left out of "
    "its fit, in five folds. The noise is estimated too, so a score can exceed 1. The plain "
    "product is the fitted neuron without floors, and with one best ITD at all ILDs. The other "
    "forms have a free value at each ITD and ILD. A sum through a sigmoid can look like a product, "
    "so counts alone do not prove that a neuron multiplies."
)
_SIGNS = (
    "ITD and ILD keep the signs that they have in the files, which do not state them. As inputs, "
    "these neurons are taken to prefer the right ear where those are positive. neurons.csv has "
    "all the parameters."
)


def page_of(found: Result) -> Page:
    rows = found.tables["neurons"]
    scored = [row for row in rows if row["score"] is not None]
    headings = _TUNING | {SCORES[form]: label for form, label in FORMS.items()}
    figures = list(map(_neuron_figure, rows[:_MOST_FIGURES], found.data["neurons"]))
    drawn = "The maps show the mean count and the fit at each stimulus. The curves cut through "
    drawn += "the fit's peak, with the counts as dots."
    if len(rows) > _MOST_FIGURES:
        drawn += f" Only the first {_MOST_FIGURES} neurons are drawn."
    chapters = [
        Chapter("Scores", _METHOD, [_scores_figure(scored)] if scored else []),
        Chapter("Parameters and scores", _SIGNS, table=headed(rows, headings)),
        Chapter("Neurons", drawn, figures),
    ]
    return Page("Fits of ICcl neurons", " ".join(describe(found.summary)), chapters)


def _scores_figure(rows: Rows) -> Figure:
    figure, ((by_form, pairs),) = panels.grid(1, 2, 3.4, width_ratios=[2, 1])
    scores = {form: np.array([row[SCORES[form]] for row in rows]) for form in FORMS}
    for place, values in enumerate(scores.values()):
        beside = np.linspace(-0.25, 0.25, len(rows) + 2)[1:-1]
        by_form.plot(place + beside, values.clip(0), ".", color="0.35", ms=4)
        by_form.hlines(max(np.median(values), 0), place - 0.35, place + 0.35, color=MODEL_COLOUR)
    by_form.set_xticks(range(len(FORMS)), [textwrap.fill(label, 14) for label in FORMS.values()])
    by_form.set(ylabel="score (drawn at 0 if below)", title="Each neuron, and the median")
    pairs.plot(scores["free_sum"].clip(0), scores["free_product"].clip(0), ".", color="0.35")
    pairs.set(xlabel="score of the free sum", ylabel="score of the free product")
    panels.draw_diagonal(pairs)
    return figure


def _neuron_figure(row: Row, neuron: NeuronFigure) -> Figure:
    figure, (axes,) = panels.grid(
        1, 4, 2.3, width_ratios=[5, 5, 4, 4], gridspec_kw={"wspace": 0.08}
    )
    figure.suptitle(f"{panels.shortened(row['neuron'], 90)}: score {shown(row['score'])}")
    itd_us, ild_db, count, fit = neuron["itd_us"], neuron["ild_db"], neuron["count"], neuron["fit"]
    (itds, across), (ilds, up) = (np.unique(cue, return_inverse=True) for cue in (itd_us, ild_db))
    top = max(count.max(), fit.max()) or 1
    is_grid = len(itds) * len(ilds) <= 4 * len(count)
    for ax, label, values in (axes[0], "mean count", count), (axes[1], "fitted count", fit):
        if is_grid:
            grid = np.full((len(itds), len(ilds)), np.nan)
            grid[across, up] = values
            plot.response_map(itds, ilds, grid, ax, label=label, limits=(0, top))
        else:
            figure.colorbar(ax.scatter(itd_us, ild_db, 12, values, vmin=0, vmax=top), label=label)
            ax.set(xlabel="ITD (µs)", ylabel="ILD (dB)")
    peak = fit.argmax()
    cuts = (axes[2], itd_us, ild_db, "ITD (µs)", "dB"), (axes[3], ild_db, itd_us, "ILD (dB)", "µs")
    for ax, cue, other, label, unit in cuts:
        # Off a grid, no other stimulus shares a cue with the peak's.
        near = np.abs(other - other[peak]) <= (0 if is_grid else np.ptp(other) / 20)
        cut = np.flatnonzero(near)[np.argsort(cue[near])]
        ax.plot(cue[cut], fit[cut], "-" if is_grid else "+", color=MODEL_COLOUR)
        ax.plot(cue[cut], count[cut], "k.", ms=4)
        ax.set(xlabel=label, ylabel=f"count near {other[peak]:.0f} {unit}")
    return figure


# Pickled results of earlier releases name this.
write_report = page_of
