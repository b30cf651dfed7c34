"""Panels of ICx cells, which the command and the studies share."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from avisim.icx.tables import StackFigure
from avisim.plot.icx import draw_cell, draw_stack_fit, draw_tuning
from avisim.report import panels


def stacks_figure(stacks: Sequence[StackFigure], titles: Sequence[str] = ()) -> Figure:
    """A row for each: the cell, its ITD curves, and Vstack against Vadd."""
    shown = [name for name in ["cell", "responses", "fit"] if stacks[0].get(name) is not None]
    figure, axes = panels.grid(len(stacks), len(shown), 3.3 * len(stacks))
    for place, (stack, row) in enumerate(zip(stacks, axes, strict=True)):
        panel = dict(zip(shown, row, strict=True))
        draw_tuning(panel["responses"], stack)
        if "cell" in panel:
            draw_cell(panel["cell"], stack["cell"])
            panel["cell"].set_title(titles[place] if titles else "")
        if fit := stack.get("fit"):
            draw_stack_fit(panel["fit"], fit)
    return figure


STACK_CAPTION = (
    "Vadd is the sum of the responses to each tone alone, and Vstack the response to all together. "
    "White points are matched: the tones alone give responses under 3 mV apart."
)
