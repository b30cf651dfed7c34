"""Panels of two-layer validations, which the command and the study share."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from avisim.analyses.validate.summary import MODEL_LABELS
from avisim.icx.layers import LayerModel
from avisim.icx.tables import ValidationFigure
from avisim.plot.axes import as_text
from avisim.plot.icx import draw_cell, draw_subunits, subunit_curves
from avisim.report import panels
from avisim.support.checks import Floats
from avisim.support.rows import Rows

MODEL_STYLES = {
    name: (MODEL_LABELS[name], colour)
    for name, colour in {"linear": "0.6", "point": "#0072b2", "two_layer": "#d55e00"}.items()
}
_ERRORS = {
    "held_out_rms_mv": "held-out RMS (mV)",
    "stack_rms_mv": "tone-stack RMS (mV)",
    "held_out_rms_spikes": "held-out RMS (spikes)",
}
CAPTION = (
    "Top: the cell, each fitted subunit's output when all its inputs fire at one rate, "
    "and what the output stage makes of their sum. Middle: each model on held-out patterns. "
    "Bottom: the tone-stack curves, which no fit saw."
)


def score_table(rows: Rows) -> Rows:
    return [
        {
            "model": MODEL_STYLES[row["model"]][0],
            "explained": f"{row['explained']:.2%} ± {row['standard_error']:.2%}",
            **{heading: row[key] for key, heading in _ERRORS.items() if key in row},
        }
        for row in rows
    ]


def validation_figure(data: ValidationFigure) -> Figure:
    figure, (top, middle, bottom) = panels.split(3, 1, 7.8)
    cell, subunits, output = top.subplots(1, 3)
    draw_cell(cell, data["cell"])
    two_layer = LayerModel(**data["models"]["two_layer"])
    curves = subunit_curves(two_layer)
    draw_subunits(subunits, curves)
    assert two_layer.output is not None
    x, y = two_layer.output
    shift = sum(curve[1, 0] for curve in curves)
    output.plot(x - shift, y, ".-", color="black")
    output.set(xlabel="sum of the subunits", ylabel="median V (mV)")

    for axes, (name, (label, colour)) in zip(
        middle.subplots(1, 3, sharey=True), MODEL_STYLES.items(), strict=True
    ):
        axes.scatter(
            data["responses_mv"], data["predicted_mv"][name], s=3, color=colour, linewidth=0
        )
        axes.axline((data["responses_mv"][0],) * 2, slope=1, color="black", linewidth=0.6)
        axes.set(xlabel="cell (mV)", ylabel="model (mV)", title=label)
        axes.label_outer()

    stimuli = [
        (name, data["itd_us"], {key: each[place] for key, each in data["curves"].items()})
        for place, name in enumerate(data["names"])
    ]
    draw_predicted_curves(bottom, bottom.subplots(1, len(stimuli), sharey=True), stimuli)
    return figure


def draw_predicted_curves(
    figure: FigureBase,
    row: Sequence[Axes],
    stimuli: Sequence[tuple[str, Floats, Mapping[str, Floats]]],
) -> None:
    """A stimulus is its name, its ITDs, and the curves of the cell and of each model."""
    for axes, (title, itd_us, curves) in zip(row, stimuli, strict=True):
        axes.plot(itd_us, curves["cell"], ".", ms=3, color="black", label="cell")
        for name, (label, colour) in MODEL_STYLES.items():
            axes.plot(itd_us, curves[name], lw=1, color=colour, label=label)
        axes.set(xlabel="ITD (µs)", ylabel="median V (mV)", title=as_text(panels.shortened(title)))
        axes.label_outer()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
