"""The start of a prediction, as a result stores it for its figure."""

from collections.abc import Sequence
from typing import TypedDict

from avisim import _core
from avisim.coding.trials import heard_trials
from avisim.data.responses import Responses
from avisim.data.sound import Spectrogram, SpectrogramFields, fields_until
from avisim.encoding.rates import BIN_MS
from avisim.support.checks import Floats

_DRAWN_MS = 3000
_DRAWN_TRIALS = 10, 20


class Drawn(TypedDict):
    """The start of the first test stimulus."""

    stimulus: str
    start_ms: float
    stop_ms: float
    spectrogram: SpectrogramFields
    trains: list[Floats]
    predicted: list[Floats]
    rates_hz: Floats


def n_drawn_trials(test: Responses) -> int:
    return min(max(len(test.spikes[0]), _DRAWN_TRIALS[0]), _DRAWN_TRIALS[1])


def drawn_start(
    test: Responses, heard: Spectrogram, simulated: Sequence[Floats], rates_hz: Floats | None = None
) -> Drawn:
    """Without rates, which start with the latest trial, they are those of the simulated trains."""
    stimulus, trains = test.stimuli[0], test.spikes[0]
    start_ms = float(heard_trials(test)[1][0][:, 0].max())
    stop_ms = max(min(stimulus.duration_ms, start_ms + _DRAWN_MS), start_ms + BIN_MS)
    if rates_hz is None:
        rates_hz = _core.psth_hz(list(simulated), start_ms, stop_ms, BIN_MS)
    shown = simulated[: n_drawn_trials(test)]
    return {
        "stimulus": stimulus.name,
        "start_ms": start_ms,
        "stop_ms": stop_ms,
        "spectrogram": fields_until(heard, stop_ms),
        "trains": [train[(train >= start_ms) & (train < stop_ms)] for train in trains],
        "predicted": [train[(train >= start_ms) & (train < stop_ms)] for train in shown],
        "rates_hz": rates_hz[: int((stop_ms - start_ms) / BIN_MS)],
    }
