"""Whether a cascade's spikes look like the cell's, on sounds that the fit never saw."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from avisim.data.responses import Responses
from avisim.encoding.rates import BIN_MS, PsthBins
from avisim.support.checks import Floats

N_REPLICAS = 12
_CHANCE_SDS = 3


class CheckRow(TypedDict):
    """`expected` is what the cascade gives, or in the last row the GLM."""

    measure: str
    recorded: float | None
    expected: float | None
    allowed: float | None
    passed: bool


def replicas_of(test: Responses, simulated: Responses) -> list[Responses]:
    """Simulated data sets with the recorded trials' numbers and intervals."""
    return [
        Responses(
            test.stimuli,
            [
                [
                    train[(train >= start) & (train < stop)]
                    for train, (start, stop) in zip(trains[k::N_REPLICAS], intervals, strict=False)
                ]
                for trains, intervals in zip(simulated.spikes, test.intervals_ms, strict=True)
            ],
            intervals_ms=test.intervals_ms,
            name="cascade",
        )
        for k in range(N_REPLICAS)
    ]


def predicted_hz(bins: PsthBins, simulated: Responses, without: int | None = None) -> list[Floats]:
    """The mean of the simulated trials, `without` those of one replica."""
    rates = []
    for stimulus, every, start_ms in zip(
        simulated.stimuli, simulated.spikes, bins.starts_ms, strict=True
    ):
        trains = [train for k, train in enumerate(every) if k % N_REPLICAS != without]
        n_bins = int(np.ceil((stimulus.duration_ms - start_ms) / BIN_MS - 1e-9))
        counts = np.histogram(np.concatenate(trains), start_ms + BIN_MS * np.arange(n_bins + 1))[0]
        rates.append(1000 * counts / BIN_MS / len(trains))
    return rates


def check_rows(test: Responses, simulated: Responses, glm_cc_norm: float | None) -> list[CheckRow]:
    """A measure fails only by more than chance, and by enough to matter."""
    bins = PsthBins.of(test)
    copies = [PsthBins.of(each) for each in replicas_of(test, simulated)]
    pooled = np.sort(np.concatenate([_intervals_ms(each) for each in copies]))
    rate_hz = float(np.mean([_rate_hz(each) for each in copies]))
    cc_norm = bins.cc_norm(predicted_hz(bins, simulated))
    # A replica is predicted by the others, as the cell is by trials that are not its own.
    own_cc_norms = [
        each.cc_norm(predicted_hz(bins, simulated, without=k)) for k, each in enumerate(copies)
    ]
    chance = _CHANCE_SDS * _spread(own_cc_norms)
    rows = [
        _row("rate (Hz)", _rate_hz(bins), [_rate_hz(each) for each in copies], 0.15 * rate_hz),
        _row(
            "distance between the distributions of intervals",
            _distance(_intervals_ms(bins), pooled),
            [_distance(_intervals_ms(each), pooled) for each in copies],
            0.1,
        ),
        _row("r of even and odd trials", bins.even_odd(), [c.even_odd() for c in copies], 0.1),
        _row("CCnorm", cc_norm, own_cc_norms, 0.15),
        _row("CCnorm, beside the GLM's", cc_norm, [glm_cc_norm], max(chance, 0.05)),
    ]
    # The cascade promises a reliable response, which the cell lacks.
    rows[-2]["passed"] &= cc_norm is not None or None in own_cc_norms
    rows[-1]["passed"] |= None not in (cc_norm, glm_cc_norm) and (cc_norm or 0) > (glm_cc_norm or 0)
    return rows


def _row(
    measure: str, recorded: float | None, drawn: Sequence[float | None], least: float
) -> CheckRow:
    values = [each for each in drawn if each is not None]
    expected = float(np.mean(values)) if values else None
    allowed = max(_CHANCE_SDS * _spread(values), least)
    passed = recorded is None or expected is None or abs(recorded - expected) <= allowed
    return CheckRow(
        measure=measure, recorded=recorded, expected=expected, allowed=allowed, passed=passed
    )


def _spread(drawn: Sequence[float | None]) -> float:
    values = [each for each in drawn if each is not None]
    return float(np.std(values, ddof=1)) if len(values) > 1 else 0


def _trains(bins: PsthBins) -> list[Floats]:
    return [
        train[(train >= start) & (train < stop)]
        for trains, windows in zip(*bins.trials, strict=True)
        for train, (start, stop) in zip(trains, windows, strict=True)
    ]


def _rate_hz(bins: PsthBins) -> float:
    recorded_ms = sum(float(np.diff(windows).sum()) for windows in bins.trials[1])
    return 1000 * sum(map(len, _trains(bins))) / max(recorded_ms, BIN_MS)


def _intervals_ms(bins: PsthBins) -> Floats:
    return np.concatenate([np.diff(train) for train in _trains(bins)])


def _distance(intervals_ms: Floats, pooled_ms: Floats) -> float | None:
    """That of Kolmogorov and Smirnov."""
    if not (len(intervals_ms) and len(pooled_ms)):
        return None
    shares = np.searchsorted(pooled_ms, np.sort(intervals_ms)) / len(pooled_ms)
    own = (np.arange(len(shares)) + 0.5) / len(shares)
    return float(np.abs(shares - own).max() + 0.5 / len(shares))
