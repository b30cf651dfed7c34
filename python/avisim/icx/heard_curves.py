"""Tests fitted models of an ICx cell on a sound."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from avisim.checks import Floats
from avisim.engines.icx_job import Response, Runs
from avisim.errors import InputError, warn
from avisim.icx.hearing import input_rates_hz, sound_runs
from avisim.icx.layers import LayerModel
from avisim.icx.settings import Settings
from avisim.icx.sounds import BinauralSound, itds_for

Runner = Callable[[Runs], list[Response]]
_ITD_US = np.arange(-200, 201, 10, dtype=np.float64)


@dataclass(frozen=True, eq=False)
class SoundCurves:
    """How well the fitted models predict a cell's responses to a sound that no fit saw.

    The sound is played in pieces as long as the patterns to which the models were fitted. Each
    model is given a piece's mean input rates.

    Attributes
    ----------
    itd_us : ndarray
        The interaural time differences in µs, or a single 0 for a stereo sound.
    curves : dict of str to ndarray
        The median voltage in mV of the "cell" and of each model, as a mean over the pieces.
    rms_mv : dict of str to float
        Each model's RMS distance from the cell in mV, over all pieces and ITDs.
    """

    itd_us: Floats
    curves: dict[str, Floats]
    rms_mv: dict[str, float]


class HeardPieces(NamedTuple):
    """`input_hz` is (pieces, ITDs, preferred tones, ms)."""

    sound: BinauralSound
    itd_us: Floats
    input_hz: Floats


def medians_mv(run: Runner, runs: Runs) -> Floats:
    return np.array([each.median_mv for each in run(runs)])


def heard_pieces(settings: Settings, sound: BinauralSound, progress: bool) -> HeardPieces:
    itd_us = itds_for(sound, None, _ITD_US)
    input_hz = input_rates_hz(settings, sound, itd_us, progress)
    piece_ms = int(np.ceil(settings.duration_ms))
    n_pieces, rest_ms = divmod(input_hz.shape[-1], piece_ms)
    if not n_pieces:
        raise InputError(
            f"{sound.name}: lasts {sound.duration_ms:g} ms, which is less than a pattern's "
            f"{settings.duration_ms:g}; set duration_ms to its length"
        )
    if rest_ms:
        warn(f"{sound.name}: its last {rest_ms} ms make no whole piece, and are left out.")
    pieces = np.split(input_hz[..., : n_pieces * piece_ms], n_pieces, axis=-1)
    return HeardPieces(sound, itd_us, np.array(pieces))


def sound_curves(
    run: Runner,
    settings: Settings,
    tones: Sequence[int],
    heard: HeardPieces,
    models: Mapping[str, LayerModel],
    repeats: int,
) -> SoundCurves:
    found: dict[str, list[Floats]] = {name: [] for name in ["cell", *models]}
    for number, input_hz in enumerate(heard.input_hz):
        name = f"{heard.sound.name} {number}"
        runs = sound_runs(settings, tones, name, heard.itd_us, input_hz, repeats)
        found["cell"].append(medians_mv(run, runs).reshape(repeats, -1).mean(axis=0))
        for name, model in models.items():
            found[name].append(model(input_hz.mean(axis=-1)[:, tones]))
    misses = {name: np.subtract(found[name], found["cell"]) for name in models}
    return SoundCurves(
        heard.itd_us,
        {name: np.mean(pieces, axis=0) for name, pieces in found.items()},
        {name: float(np.sqrt(np.mean(miss**2))) for name, miss in misses.items()},
    )
