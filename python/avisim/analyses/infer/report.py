"""The report of `avisim infer`."""

from matplotlib.figure import Figure

from avisim.analyses.infer.summary import (
    LABELS,
    UNSEEN,
    Example,
    describe_cell,
    inferred_in,
    with_interval,
)
from avisim.infer.cascade import Cascade
from avisim.plot.axes import MODEL_COLOUR
from avisim.report import panels
from avisim.report.chapter import Chapter, Page, counted
from avisim.report.predictions import draw_prediction
from avisim.store.result import Result


def page_of(found: Result) -> Page:
    rows = found.tables["cells"]
    table = [
        {"cell": row["cell"], "trusted": not row["doubts"]}
        | {LABELS.get(name, name): with_interval(row, name) for name in inferred_in(row)}
        | {"RF": row["rf_form"], "misfit": row["misfit"]}
        for row in rows
    ]
    text = (
        "The cascade is a receptive field (RF), noise, and a biophysical cell. gKLT is that cell's "
        "low-threshold potassium conductance. The 90% intervals assume that the real cell has this "
        "form, in which case the misfit is near 1."
    )
    chapters = [Chapter("Estimates", text, table=table)]
    for name, example in found.data["examples"].items():
        cascade = Cascade._restored(found.data["cascades"][name])
        text = " ".join(cascade.doubts) or "The cascade passes its check."
        text += (
            " The spikes and the table are for sounds that the fit never saw. The table holds the "
            "cell to what the cascade expects, and the cascade to the CCnorm that the GLM reaches."
        )
        checks = [
            {
                "measure": row["measure"],
                "found": row["recorded"],
                "expected": row["expected"],
                "allowed difference": row["allowed"],
                "passed": row["passed"],
            }
            for row in cascade.check
        ]
        chapters.append(Chapter(name, text, [_cell_figure(cascade, example)], checks))
    lead = describe_cell(rows[0])
    if len(rows) > 1:
        n_doubtful = sum(bool(row["doubts"]) for row in rows)
        lead = f"The estimates cannot be trusted for {n_doubtful} of {counted(len(rows), 'cell')}."
        lead += f" {UNSEEN}"
    return Page("From spikes to the cell", lead, chapters)


def _cell_figure(cascade: Cascade, example: Example) -> Figure:
    figure, (top, bottom) = panels.split(2, 1, 8, height_ratios=[2.8, 5.2])
    rf, spread, joint = top.subplots(1, 3)
    for axes, weights, title in [(rf, cascade.rf, "RF"), (spread, cascade.rf_sd, "its SD")]:
        panels.draw_rf(axes, weights, example["freq_hz"], example["frame_ms"])
        axes.set_title(title)
        if axes.images:
            bar = top.colorbar(axes.images[0], ax=axes)
            bar.ax.set_ylim(bottom=0 if axes is spread else None)
    names = ["g_klt", "c_m"] if {"g_klt", "c_m"} <= cascade.draws.keys() else ["gain", "snr"]
    x, y = (cascade.draws[name] for name in names)
    joint.plot(x, y[: len(x)], ".", ms=2, alpha=0.4, color=MODEL_COLOUR)
    joint.set(xlabel=LABELS[names[0]], ylabel=LABELS[names[1]], title="draws from the posterior")
    draw_prediction(bottom, example["drawn"])
    return figure


# Pickled results of earlier releases name this.
write_report = page_of
