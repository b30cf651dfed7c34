"""What the study of two layers stores for its figures."""

from typing import TypedDict

from avisim.icx.tables import Score, ValidationFigure
from avisim.support.checks import Floats
from avisim.support.rows import Rows


class SigmoidExample(TypedDict):
    sigma_khz: float
    weights: Floats
    input: Floats
    output: Floats


class CircuitFigures(TypedDict):
    """`look_alikes` are the rows of figure 5's circuits, each with its `response`."""

    itd_us: Floats
    best_khz: Floats
    look_alikes: Rows
    sigmoid: list[SigmoidExample]


class CellFigure(ValidationFigure):
    name: str
    evidence: str
    scores: list[Score]
