"""The trials of several cells, sorted by the sounds that they heard."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Self

import numpy as np

from avisim.data.responses import Responses
from avisim.data.sound import Spectrogram
from avisim.encoding.front_end import FrontEnd, StimulusRow, rows_of
from avisim.encoding.splitting import content_of
from avisim.errors import InputError
from avisim.support.checks import Floats


class Pool(NamedTuple):
    """Each sound has one row, with the trials of all cells. They are numbered in their order."""

    front_end: FrontEnd
    rows: list[StimulusRow]
    cell_of_trial: list[list[int]]

    @classmethod
    def of(cls, cells: Iterable[Responses], front_end_for: Callable[[Responses], FrontEnd]) -> Self:
        front_ends: list[FrontEnd] = []
        heard: dict[int, Spectrogram] = {}
        trials: dict[int, list[tuple[int, Floats, Floats]]] = {}
        for number, cell in enumerate(cells):
            front_ends.append(front_end_for(cell))
            if front_ends[-1].recipe != front_ends[0].recipe:
                raise InputError(
                    f"{cell.name}: its sounds get other bands than the first cell's, so they "
                    "cannot share a fit; set an f_max_hz that suits all sounds"
                )
            keys = list(map(content_of, cell.stimuli))
            for key, stimulus in zip(keys, cell.stimuli, strict=True):
                heard[key] = heard.get(key) or front_ends[0].spectrogram(stimulus)
            for key, row in zip(keys, rows_of([heard[key] for key in keys], cell), strict=True):
                trials.setdefault(key, []).extend((number, *x) for x in zip(*row[2:], strict=True))
        if len(front_ends) < 2:
            raise InputError("it takes two or more cells to share a fit; give more, or fit alone")
        rows: list[StimulusRow] = [
            (
                heard[key].values,
                heard[key].start_ms,
                [x[1] for x in own],
                np.array([x[2] for x in own]),
            )
            for key, own in trials.items()
        ]
        return cls(front_ends[0], rows, [[each[0] for each in own] for own in trials.values()])
