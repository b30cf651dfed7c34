"""A model's predicted rates, in the bins of a cell's peristimulus time histogram (PSTH)."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from avisim import _core
from avisim.coding.timing import cc_norm
from avisim.coding.trials import Trials, binned_trials, heard_trials
from avisim.data.responses import Responses, Stimulus
from avisim.support.checks import Floats, defined

BIN_MS = 10


def rates_hz(
    counts: Floats, stimulus: Stimulus, start_ms: float, bin_ms: float, step_ms: float | None = None
) -> Floats:
    """Bins run from `start_ms` until one covers the stimulus's end.

    The expected counts are of steps from the spectrogram's start, which by default fill it.
    """
    assert stimulus.spectrogram
    heard = stimulus.spectrogram
    n_bins = int(np.ceil((stimulus.duration_ms - start_ms) / bin_ms - 1e-9))
    edges_ms = np.minimum(start_ms + bin_ms * np.arange(n_bins + 1), stimulus.duration_ms)
    stop_ms = heard.start_ms + step_ms * len(counts) if step_ms else heard.stop_ms
    fine_ms = np.linspace(heard.start_ms, stop_ms, len(counts) + 1)
    so_far = np.interp(edges_ms, fine_ms, np.concatenate([[0], np.cumsum(counts)]))
    return 1000 * np.diff(so_far) / np.diff(edges_ms)


class PsthBins(NamedTuple):
    """Predictions are to start at `starts_ms`. An edge lies where the latest trial starts."""

    responses: Responses
    trials: Trials
    starts_ms: Sequence[float]
    latest_ms: Sequence[float]

    @classmethod
    def of(cls, responses: Responses) -> Self:
        heard = heard_trials(responses)
        latest_ms = [each[:, 0].max() for each in heard[1]]
        binned = binned_trials(responses, heard, BIN_MS, latest_ms)
        return cls(responses, binned, [each[0, 0] for each in binned[1]], latest_ms)

    def cc_norm(self, rates: Sequence[Floats]) -> float | None:
        return cc_norm(self.responses, rates, bin_ms=BIN_MS, start_ms=self.starts_ms)

    def r(self, rates: Sequence[Floats]) -> float | None:
        return defined(_core.psth_correlation(self.trials, list(rates), BIN_MS, True))

    def even_odd(self) -> float | None:
        return defined(_core.even_odd_correlation(self.trials, BIN_MS))

    def from_latest_start(self, rates: Sequence[Floats]) -> list[Floats]:
        firsts = np.rint(np.subtract(self.latest_ms, self.starts_ms) / BIN_MS).astype(int)
        return [each[first:] for each, first in zip(rates, firsts, strict=True)]
