"""The rate code: what firing rates tell about syllables."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from avisim import _core
from avisim.checks import Floats, as_positive, as_seed, as_whole, defined
from avisim.coding.syllables import SyllableName, renditions_of
from avisim.coding.trials import binned_trials, heard_trials, repeated_places
from avisim.responses import Responses

# The papers' numbers of rate bins.
SIMULATED_BINS = 15
RECORDED_BINS = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class CodingMetrics:
    """One cell's metrics, with entropies in bits. One that the data do not define is None.

    `distribution[s, b]` is the share of syllable s's rates that lie between `edges_hz[b]` and the
    next edge, and `mean_rates_hz[s]` is their mean. docs/coding.md defines the rest.
    """

    rate_hz: float | None
    n_syllables: int
    selectivity: float | None
    total_entropy: float | None
    noise_entropy: float | None
    mi: float | None
    efficiency: float | None
    total_entropy_corrected: float | None
    noise_entropy_corrected: float | None
    mi_corrected: float | None
    efficiency_corrected: float | None
    even_odd: float | None
    cc_max: float | None
    mean_rates_hz: Floats = field(repr=False)
    edges_hz: Floats = field(repr=False)
    distribution: Floats = field(repr=False)

    def numbers(self) -> dict[str, float | None]:
        """Everything but the arrays, as a row for a table."""
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.repr}


def syllable_rates(responses: Responses) -> dict[SyllableName, Floats]:
    """By (stimulus, label): a rate in Hz for each repeat of the syllable in each trial."""
    trials = heard_trials(responses)
    names, renditions = renditions_of(responses, trials[1])
    return dict(zip(names, _core.syllable_rates(trials, renditions), strict=True))


def coding_metrics(
    responses: Responses,
    *,
    bins: int = SIMULATED_BINS,
    from_zero: bool = False,
    bin_ms: float = 10,
    seed: int = 0,
) -> CodingMetrics:
    """How selective, informative and reliable a cell is.

    Syllable rates fall in `bins` equal bins from the lowest rate, or from 0, to the highest.
    `bin_ms` is the PSTH's. Stimuli without syllables are segmented with `find_syllables`.
    """
    trials, bin_ms = heard_trials(responses), as_positive("bin_ms", bin_ms)
    bins = as_whole("bins", bins, 2, 10_000)
    metrics, mean_rates_hz, lowest_hz, highest_hz, distribution = _core.rate_code(
        trials, renditions_of(responses, trials[1])[1], bins, bool(from_zero), as_seed(seed)
    )
    binned = binned_trials(responses, trials, bin_ms)
    repeated_places(responses, binned)
    return CodingMetrics(
        rate_hz=defined(_core.mean_rate_hz(trials)),
        n_syllables=len(mean_rates_hz),
        **{name: defined(value) for name, value in metrics.items()},
        even_odd=defined(_core.even_odd_correlation(binned, bin_ms)),
        cc_max=defined(_core.cc_max(binned, bin_ms)),
        mean_rates_hz=mean_rates_hz,
        edges_hz=np.linspace(lowest_hz, highest_hz, bins + 1),
        distribution=distribution,
    )
