"""The work of `avisim coding` on one cell."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple, NotRequired, TypedDict

from avisim.coding.profile import (
    CellArrays,
    Profile,
    decoding_profile,
    rate_profile,
    tracking_profile,
    with_templates,
)
from avisim.coding.rates import coding_metrics, syllable_rates
from avisim.coding.response import measured_response
from avisim.coding.syllables import syllables_of
from avisim.data.drive import Currents
from avisim.data.responses import Responses
from avisim.data.sound import SpectrogramFields, Syllable, fields_until, spectrogram
from avisim.errors import InputError
from avisim.support.checks import Floats

_DRAWN_TRIALS = 50
_DRAWN_MS = 15_000


class Choices(NamedTuple):
    """The settings, with every default decided."""

    bins: int
    from_zero: bool
    bin_ms: float
    tau_ms: list[float]
    seed: int


class Baseline(NamedTuple):
    """The most that counts, and for how long trials that start at their onset were recorded."""

    length_ms: float
    unstated_ms: float


class SyllableRow(TypedDict):
    cell: str
    stimulus: str
    syllable: str
    n_rates: int
    mean_hz: float | None
    sd_hz: float | None


class CellCoding(TypedDict):
    """`segmented` are the stimuli whose syllables had to be found by amplitude."""

    counts: dict[str, int]
    numbers: dict[str, float | None]
    arrays: CellArrays
    syllables: list[SyllableRow]
    segmented: list[str]
    rates_hz: NotRequired[dict[str, Floats]]


class Example(TypedDict):
    """The start of the responses to one stimulus."""

    stimulus: str
    stop_ms: float
    syllables: Sequence[Syllable]
    trains: Sequence[Floats]
    spectrogram: SpectrogramFields | None


class DrawnCell(CellArrays):
    example: Example


def coding_of(
    choices: Choices,
    baseline: Baseline | None,
    currents: Currents | None,
    cell: Responses,
    _threads: int,
) -> CellCoding:
    """`currents` are those that drove a simulated cell.

    Without a `baseline`, only the measures of Bjoring and Meliza's papers are taken.
    """
    bins, from_zero, bin_ms, tau_ms, seed = choices
    metrics = coding_metrics(cell, bins=bins, from_zero=from_zero, bin_ms=bin_ms, seed=seed)
    found = rate_profile(metrics) | decoding_profile(cell, tau_ms, seed)
    rates_hz = {}
    if baseline:
        response = vars(measured_response(cell, *baseline, bin_ms, seed)).copy()
        rates_hz = response.pop("rates_hz")
        found = with_templates(found, cell, seed) | Profile(response, {})
    if currents:
        found |= tracking_profile(cell, currents, bin_ms)
    counts = {"n_stimuli": len(cell.stimuli), "n_trials": cell.n_trials, "n_spikes": cell.n_spikes}
    return {
        "counts": counts,
        "numbers": found.numbers,
        "arrays": found.arrays,
        "rates_hz": rates_hz,
        "syllables": [
            {
                "cell": cell.name,
                "stimulus": stimulus,
                "syllable": label,
                "n_rates": len(rates),
                "mean_hz": float(rates.mean()) if len(rates) else None,
                "sd_hz": float(rates.std(ddof=1)) if len(rates) > 1 else None,
            }
            for (stimulus, label), rates in syllable_rates(cell).items()
        ],
        "segmented": [each.name for each in cell.stimuli if each.sound and not each.syllables],
    }


def example_of(cell: Responses) -> Example:
    place = next((i for i, each in enumerate(cell.stimuli) if each.sound), 0)
    stimulus = cell.stimuli[place]
    stop_ms = min(stimulus.duration_ms, _DRAWN_MS)
    shown = stimulus.spectrogram
    if shown is None and stimulus.sound:
        # A sound that the default bands do not suit is drawn without its spectrogram.
        with contextlib.suppress(InputError):
            shown = spectrogram(stimulus.sound)
    return {
        "stimulus": stimulus.name,
        "stop_ms": stop_ms,
        "syllables": syllables_of(stimulus),
        "trains": cell.spikes[place][:_DRAWN_TRIALS],
        "spectrogram": fields_until(shown, stop_ms) if shown else None,
    }
