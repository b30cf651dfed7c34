"""Measures of ICx cells at each seed, beside those of their linear controls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from avisim.studies.evidence import Evidence, defined_together, mean_of
from avisim.studies.icx.measures import CONTROL
from avisim.studies.seeds import above_noise
from avisim.studies.verdicts import Judgement, within
from avisim.support.checks import Floats
from avisim.support.rows import Rows, column


@dataclass(frozen=True)
class Contrast:
    """A value for each seed. `noise` is the control's SD over seeds, which one run would meet."""

    cell: Floats
    control: Floats
    noise: float

    @classmethod
    def of(cls, cell: Floats, control: Floats) -> Self:
        (known,) = defined_together(control)
        return cls(cell, control, float(known.std(ddof=1)) if len(known) > 1 else math.nan)

    @classmethod
    def mean(cls, contrasts: Sequence[Self]) -> Self:
        return cls(
            np.mean([each.cell for each in contrasts], axis=0),
            np.mean([each.control for each in contrasts], axis=0),
            float(np.mean([each.noise for each in contrasts])),
        )

    def __sub__(self, other: Self) -> "Contrast":
        # Two conditions may share a control, so the SD of the difference would hide the noise.
        noise = math.hypot(self.noise, other.noise)
        return Contrast(self.cell - other.cell, self.control - other.control, noise)

    def __neg__(self) -> "Contrast":
        return Contrast(-self.cell, -self.control, self.noise)

    @property
    def excess(self) -> Floats:
        return self.cell - self.control

    @property
    def evidence(self) -> Evidence:
        return mean_of(self.excess)

    def is_positive(self) -> Judgement:
        return above_noise(self.evidence, self.noise)

    def is_within(self, margin: float) -> Judgement:
        return within(self.evidence, -abs(margin), abs(margin))


def measured(rows: Rows, name: str = "nonlinearity", **labels: object) -> Contrast:
    return Contrast.of(column(rows, name, **labels), column(rows, CONTROL + name, **labels))
