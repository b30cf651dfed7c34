"""The coding metrics of a study's cells, which all come from `run_coding`."""

import zlib
from collections.abc import Mapping

import numpy as np

from avisim.analyses.coding.run import run_coding
from avisim.analyses.coding.settings import CodingSettings
from avisim.analyses.settings import RunOptions
from avisim.coding.profile import DECODING_COLUMNS, Profile, rate_profile, tracking_profile
from avisim.coding.rates import RECORDED_BINS, SIMULATED_BINS
from avisim.coding.trials import heard_trials
from avisim.data.drive import Currents
from avisim.data.responses import Responses, Stimulus
from avisim.errors import gathered_notes
from avisim.studies.recorded import note_origins, recorded_cells
from avisim.studies.settings import SyllableSettings
from avisim.support.rows import Rows

Numbers = Mapping[str, float | None]

# Under one name, hundreds of cells with the same gap in their data make one note.
_MODEL_NAME = "Some model cells"
_SHUFFLED_METRICS = ("selectivity", "total_entropy", "mi", "efficiency")


def model_profile(
    responses: Responses, seed: int, from_zero: bool = False, decodes: bool = False
) -> Profile:
    return _profile(_as_model(responses), SIMULATED_BINS, from_zero, seed, decodes)


def tracking_of(responses: Responses, currents: Currents) -> Profile:
    """`slope_preference` is how much better the current's slope predicts than its level."""
    found = tracking_profile(responses, currents)
    level_r, slope_r = found.numbers["level_r"], found.numbers["slope_r"]
    preference = None if level_r is None or slope_r is None else slope_r - level_r
    return found | Profile({"slope_preference": preference}, {})


def shuffle_numbers(
    responses: Responses,
    selectivity: float | None,
    seed: int,
    from_zero: bool = False,
    bins: int = SIMULATED_BINS,
) -> Numbers:
    """What the cell scores once it is shuffled, and its `selectivity` corrected for that.

    Few spikes look selective by chance. The corrected selectivity is about 0 for a cell that
    ignores the song, and still 1 for one that answers a single syllable.
    """
    # Any note on these trials has been given for the cell itself.
    with gathered_notes(printed=False):
        found = _profile(_as_model(shuffled(responses, seed)), bins, from_zero, seed).numbers
    chance, corrected = found["selectivity"], None
    if selectivity is not None and chance is not None and not np.isclose(chance, 1):
        corrected = (selectivity - chance) / (1 - chance)
    return {
        "selectivity_corrected": corrected,
        **{f"{name}_shuffled": found[name] for name in _SHUFFLED_METRICS},
    }


def shuffled(responses: Responses, seed: int) -> Responses:
    """A cell of the same mean rate that ignores the song: spikes move to any time and trial."""
    rng = np.random.default_rng([seed, zlib.crc32(ascii(responses.name).encode())])
    spikes, heard_ms = heard_trials(responses)
    spans_ms = np.concatenate(heard_ms)
    trains = [train for trials in spikes for train in trials]
    n_spikes = sum(
        np.ptp(np.searchsorted(train, span)) for train, span in zip(trains, spans_ms, strict=True)
    )
    lengths_ms = np.ptp(spans_ms, axis=1)
    counts = rng.multinomial(n_spikes, lengths_ms / lengths_ms.sum())
    moved = (rng.uniform(start, stop, n) for (start, stop), n in zip(spans_ms, counts, strict=True))
    return Responses(
        responses.stimuli,
        [[next(moved) for _ in trials] for trials in spikes],
        intervals_ms=responses.intervals_ms,
        name=responses.name,
    )


def recorded_rows(settings: SyllableSettings, from_zero: bool) -> Rows:
    rows, seed = [], settings.seed
    for labels, cell in recorded_cells(settings):
        own = _profile(cell, RECORDED_BINS, from_zero, seed).numbers
        chance = shuffle_numbers(cell, own["selectivity"], seed, from_zero, RECORDED_BINS)
        rows.append({**labels, **own, **chance})
    note_origins(rows, "in the caudal mesopallium (CM)")
    return rows


def _as_model(responses: Responses) -> Responses:
    # The metrics need no spectrograms, which `run_coding` would copy to disk.
    cell = responses.with_stimuli(
        [Stimulus(s.name, s.duration_ms, s.sound, None, s.syllables) for s in responses.stimuli]
    )
    cell.name = _MODEL_NAME
    return cell


def _profile(
    responses: Responses, bins: int, from_zero: bool, seed: int, decodes: bool = False
) -> Profile:
    settings = CodingSettings(
        responses, bins=bins, from_zero=from_zero, seed=seed, _decodes=decodes, _as_published=True
    )
    found = run_coding(settings, RunOptions(threads=1))
    cell = found.cells[responses.name]
    if not decodes:
        return rate_profile(cell.metrics)
    decoding = {name: getattr(cell, name) for name in DECODING_COLUMNS}
    return Profile(cell.metrics.numbers() | decoding, found._arrays[responses.name])
