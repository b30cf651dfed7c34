"""The report of `avisim glm`."""

from typing import cast

from matplotlib.figure import Figure

from avisim.analyses.encoding import DRAWN_CELLS
from avisim.analyses.glm.cell import Scores
from avisim.glm.tables import DrawnCell
from avisim.plot.axes import MODEL_COLOUR
from avisim.plot.fields import draw_history
from avisim.report import glm_panels, panels
from avisim.report.chapter import Chapter, Page, headed, shown, shown_median
from avisim.store.result import Result
from avisim.support.rows import Rows, where

_HEADINGS = {
    "cell": "cell",
    "bits_per_spike": "bits per spike",
    "cc_norm": "CCnorm",
    "r": "PSTH r",
    "even_odd": "even/odd r",
    "rescaling_p": "rescaling p",
    "rank": "rank",
    "strength": "strength",
    "l1_share": "L1 share",
    "converged": "converged",
}
_PARAMETERS = {
    "parameter": "parameter",
    "tau_ms": "time constant (ms)",
    "estimate": "estimate",
    "low_90": "90% interval, from",
    "high_90": "to",
}


def page_of(found: Result) -> Page:
    rows = cast(list[Scores], found.tables["cells"])
    scores = Chapter(
        "Held-out scores",
        "Bits per spike is the gain over a constant rate, given the cell's own earlier spikes. "
        "CCnorm and r compare the PSTH with that of simulated trials. A small rescaling p says "
        "that the model misses some of the spikes' fine timing, as it does for most real cells.",
        table=headed(rows, _HEADINGS),
    )
    chapters = [scores, *(_cell_chapter(row, found) for row in rows[:DRAWN_CELLS])]
    lead = _answer(rows[0])
    if len(rows) > 1:
        lead = (
            f"On held-out sounds, the models of these {len(rows)} cells gain a median of "
            f"{shown_median(rows, 'bits_per_spike')} bits per spike over a constant rate, and "
            f"predict the rate with a median CCnorm of {shown_median(rows, 'cc_norm')}."
        )
    if len(rows) > DRAWN_CELLS:
        lead += f" The first {DRAWN_CELLS} are drawn; the tables hold them all."
    return Page("Receptive field and spike history", lead, chapters)


def _answer(row: Scores) -> str:
    return (
        f"On held-out sounds, the model of {row['cell']} gains {shown(row['bits_per_spike'])} bits "
        f"per spike over a constant rate. It predicts the firing rate with a CCnorm of "
        f"{shown(row['cc_norm'])}, where 1 is perfect. Its receptive field is of rank "
        f"{row['rank']}.{'' if row['converged'] else ' The fit has not converged.'}"
    )


def _cell_chapter(row: Scores, found: Result) -> Chapter:
    cell: DrawnCell = found.data["cells"][row["cell"]]
    if row["r_hat"] is None:
        text = "Uncertainty comes from the Laplace approximation."
    else:
        text = (
            f"Uncertainty comes from the sampler: R-hat is at most {row['r_hat']:.3f}, with at "
            f"least {row['ess']:.0f} effective samples."
        )
    text += (
        " Bands are 90% intervals, and dots mark weights whose interval leaves out 0. Each trial "
        "of the model has its own posterior draw. In the table, omega lowers the log rate at all "
        "times, and each alpha lowers it after a spike, for about its time constant."
    )
    prediction, axes = panels.grid(3, 1, 4.6, height_ratios=[2, 3, 2])
    glm_panels.draw_prediction(axes[:, 0], cell["example"])
    axes[0, 0].set_title(f"held out: {panels.shortened(cell['example']['stimulus'], 60)}")
    paths = where(found.tables["cross_validation"], cell=row["cell"])
    table = [
        {key: "" if value is None else value for key, value in each.items()}
        for each in headed(where(found.tables["parameters"], cell=row["cell"]), _PARAMETERS)
    ]
    return Chapter(row["cell"], text, [_fit_figure(cell, paths, row), prediction], table)


def _fit_figure(cell: DrawnCell, paths: Rows, row: Scores) -> Figure:
    figure, ((rf, spread, mtf), (history, search, rescaling)) = panels.grid(2, 3, 5.6)
    glm_panels.draw_estimate(rf, cell)
    rf.set_title("receptive field")
    panels.draw_rf(spread, cell["rf_sd"], cell["freq_hz"], cell["frame_ms"])
    spread.set_title("its posterior SD")
    for axes in (rf, spread):
        for image in axes.images:
            if axes is spread:
                image.set(cmap="Greys", clim=(0, cell["rf_sd"].max()))
            figure.colorbar(image, ax=axes)
    glm_panels.draw_mtf(mtf, cell["mtf"], color=MODEL_COLOUR)
    mtf.set_title("temporal MTF")
    if not cell["rf"].any():
        for axes in (rf, mtf):
            axes.text(0.5, 0.5, "The fitted RF is zero.", ha="center", transform=axes.transAxes)
        mtf.set(xticks=[], yticks=[])
    draw_history(history, cell["history_ms"], cell["history"], cell["history_interval"])
    history.set_title("history filter")
    if paths:
        glm_panels.draw_paths(search, paths, row)
        search.set_title("cross-validation, one line for each L1 share")
    else:
        search.set_axis_off()
    glm_panels.draw_rescaling(rescaling, cell["example"])
    rescaling.set_title("time rescaling, with its 95% band")
    return figure


# Pickled results of earlier releases name this.
write_report = page_of
