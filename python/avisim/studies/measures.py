"""The coding metrics of a study's cells, which all come from `run_coding`."""

from collections.abc import Sequence
from pathlib import Path

from avisim.analyses.coding.run import run_coding
from avisim.analyses.coding.settings import CodingSettings
from avisim.analyses.settings import RunOptions
from avisim.coding.profile import DECODING_COLUMNS, Profile, rate_profile
from avisim.coding.rates import RECORDED_BINS, SIMULATED_BINS
from avisim.io.cells import read_cells
from avisim.responses import Responses, Stimulus
from avisim.rows import Rows

# Under one name, hundreds of cells with the same gap in their data make one note.
_MODEL_NAME = "Some model cells"


def model_profile(
    responses: Responses, seed: int, from_zero: bool = False, decodes: bool = False
) -> Profile:
    # The metrics need no spectrograms, which `run_coding` would copy to disk.
    stimuli = [Stimulus(s.name, s.duration_ms, syllables=s.syllables) for s in responses.stimuli]
    cell = responses.with_stimuli(stimuli)
    cell.name = _MODEL_NAME
    return _profile(cell, SIMULATED_BINS, from_zero, seed, decodes)


def recorded_rows(paths: Sequence[Path], from_zero: bool, seed: int) -> Rows:
    return [
        {"cell": name, **_profile(responses, RECORDED_BINS, from_zero, seed).numbers}
        for path in paths
        for name, responses in read_cells(path).items()
    ]


def _profile(
    responses: Responses, bins: int, from_zero: bool, seed: int, decodes: bool = False
) -> Profile:
    settings = CodingSettings(
        responses, bins=bins, from_zero=from_zero, seed=seed, _decodes=decodes
    )
    found = run_coding(settings, RunOptions(threads=1))
    cell = found.cells[responses.name]
    if not decodes:
        return rate_profile(cell.metrics)
    decoding = {name: getattr(cell, name) for name in DECODING_COLUMNS}
    return Profile(cell.metrics.numbers() | decoding, found._arrays[responses.name])
