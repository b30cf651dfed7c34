"""Tests fitted models of an ICx cell on a sound."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from avisim.errors import InputError, warn
from avisim.icx.conditions import Conditions
from avisim.icx.input_runs import Inputs
from avisim.icx.job import Response, Runs
from avisim.icx.layers import LayerModel
from avisim.icx.sounds import BinauralSound, itds_for
from avisim.support.checks import Floats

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
    """`input_hz` is (pieces, ITDs, rows, ms)."""

    sound: BinauralSound
    itd_us: Floats
    input_hz: Floats


def medians_mv(run: Runner, runs: Runs) -> Floats:
    return np.array([each.median_mv for each in run(runs)])


def heard_pieces(inputs: Inputs, sound: BinauralSound, progress: bool) -> HeardPieces:
    itd_us, settings = itds_for(sound, None, _ITD_US), inputs.settings
    input_hz = inputs.heard_hz(sound, itd_us, progress=progress)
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
    inputs: Inputs,
    heard: HeardPieces,
    models: Mapping[str, LayerModel],
    repeats: int,
) -> SoundCurves:
    found: dict[str, list[Floats]] = {name: [] for name in ["cell", *models]}
    for number, input_hz in enumerate(heard.input_hz):
        piece = replace(heard.sound, name=f"{heard.sound.name} {number}")
        over = Conditions(piece, {"itd_us": heard.itd_us})
        runs = inputs.sound_runs(over.names, input_hz, repeats, over.shape)
        found["cell"].append(medians_mv(run, runs).reshape(repeats, -1).mean(axis=0))
        for name, model in models.items():
            found[name].append(model(input_hz.mean(axis=-1)[:, inputs.rows]))
    misses = {name: np.subtract(found[name], found["cell"]) for name in models}
    return SoundCurves(
        heard.itd_us,
        {name: np.mean(pieces, axis=0) for name, pieces in found.items()},
        {name: float(np.sqrt(np.mean(miss**2))) for name, miss in misses.items()},
    )
