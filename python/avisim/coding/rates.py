"""The rate code: what firing rates tell about syllables."""

import dataclasses
from dataclasses import dataclass, field

from avisim import _core
from avisim.coding.reprs import rounded_fields
from avisim.coding.syllables import SyllableName, syllable_names, syllables_by_stimulus
from avisim.coding.trials import core_stimuli, heard_trials, warn_of_unused_trials
from avisim.data.responses import Responses
from avisim.support.checks import Floats, as_positive, as_seed, as_whole

# The papers' numbers of rate bins.
SIMULATED_BINS = 15
RECORDED_BINS = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class CodingMetrics:
    """One cell's metrics, with entropies in bits. One that the data do not define is None.

    docs/coding.md defines each in full.

    Attributes
    ----------
    rate_hz : float or None
        The mean rate in Hz while the stimuli played.
    n_syllables : int
        How many distinct syllables some trial covers.
    selectivity : float or None
        The activity fraction: 0 if all syllables drive the cell alike, and 1 if only one does.
    total_entropy, noise_entropy : float or None
        The entropy in bits of the binned rates: over all syllables, and within one.
    mi, efficiency : float or None
        The mutual information in bits, which is the total less the noise entropy, and that over
        the total.
    total_entropy_corrected, noise_entropy_corrected : float or None
        The entropies in bits, without the bias from few trials and from the syllables' lengths.
    mi_corrected, efficiency_corrected : float or None
        The mutual information in bits and the efficiency, from the corrected entropies.
    even_odd : float or None
        Pearson's r between the smoothed PSTHs of the even and the odd trials.
    cc_max : float or None
        The highest r with the PSTH that trial-to-trial noise allows.
    mean_rates_hz : ndarray
        Each syllable's mean rate in Hz.
    edges_hz : ndarray
        The edges of the rate bins in Hz.
    distribution : ndarray
        (syllables, bins): the share of a syllable's rates that lie in each bin.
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
        """Everything but the arrays, as a row for a table.

        Returns
        -------
        dict
            Each metric by its name.
        """
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.repr}

    def __repr__(self) -> str:
        shown = rounded_fields(self, "rate_hz", "selectivity", "mi", "mi_corrected", "cc_max")
        return f"<CodingMetrics of {self.n_syllables} syllables: {shown}>"


def syllable_rates(responses: Responses) -> dict[SyllableName, Floats]:
    """By (stimulus, label): a rate in Hz for each repeat of the syllable in each trial.

    Parameters
    ----------
    responses : Responses
        The cell. Stimuli with a sound but no syllables are segmented with `find_syllables`.

    Returns
    -------
    dict of ndarray
        The rates in Hz. A trial that does not cover a whole syllable gives it no rate.

    Examples
    --------
    >>> from avisim import Stimulus
    >>> song = Stimulus("song", 200, syllables=[(0, 100, "a"), (100, 200, "b")])
    >>> syllable_rates(Responses([song], [[[10, 50], [20, 150]]]))["song", "a"]
    array([20., 10.])
    """
    trials = heard_trials(responses)
    sung = syllables_by_stimulus(responses, trials[1])
    renditions = _core.renditions(core_stimuli(responses, sung))
    rates_hz = _core.syllable_rates(trials, renditions)
    names = syllable_names(responses, sung)
    return {name: rates_hz[row[1]] for name, row in zip(names, renditions, strict=True)}


def coding_metrics(
    responses: Responses,
    *,
    bins: int = SIMULATED_BINS,
    from_zero: bool = False,
    bin_ms: float = 10,
    seed: int = 0,
) -> CodingMetrics:
    """How selective, informative and reliable a cell is.

    Parameters
    ----------
    responses : Responses
        The cell. Stimuli with a sound but no syllables are segmented with `find_syllables`.
    bins : int
        The number of equal bins for the syllable rates. The default suits a simulated cell; the
        command `avisim coding` gives a recorded one 10, as the papers do.
    from_zero : bool
        Whether those bins start at 0 Hz, and not at the lowest rate. They end at the highest.
    bin_ms : float
        The width in ms of the bins of the peristimulus time histogram (PSTH).
    seed : int
        Keys the randomly placed windows behind the corrections.

    Returns
    -------
    CodingMetrics
        The metrics, and the distribution of rates behind them.

    Examples
    --------
    A cell that always answers one of two syllables, and never the other, carries one bit.

    >>> from avisim import Stimulus
    >>> song = Stimulus("song", 200, syllables=[(0, 100, "a"), (100, 200, "b")])
    >>> metrics = coding_metrics(Responses([song], [[[10, 50]] * 4]))
    >>> round(metrics.mi, 6), metrics.selectivity
    (1.0, 1.0)
    """
    trials, bin_ms = heard_trials(responses), as_positive("bin_ms", bin_ms)
    bins = as_whole("bins", bins, 2, 10_000)
    stimuli = core_stimuli(responses, syllables_by_stimulus(responses, trials[1]))
    seed = as_seed(seed)
    warn_of_unused_trials(responses, trials, bin_ms)
    return CodingMetrics(**_core.coding_metrics(stimuli, bins, bool(from_zero), bin_ms, seed))
