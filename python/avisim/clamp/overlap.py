"""Holds sweeps out of a fit, and recognises those that it has seen, also when cut or saved anew.

No two recordings share their noise. So the voltage around each local extreme is a landmark, which
only a copy of that stretch has too.
"""

import copy
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from avisim.data.clamp_recording import ClampRecording, repeats_in, shapes_of
from avisim.data.clamp_repeats import by_content, noise_pa
from avisim.errors import listed, warn
from avisim.support.checks import Floats

_REACH_MS, _N_POINTS = 4, 16
# Enough for a copy with two decimals.
_ROUNDING_MV = 0.011
_SEEN_SHARE = 0.25
_LEAST_CHANGE_PA = 2


def landmarks_in(recordings: Sequence[ClampRecording]) -> Floats:
    """A row for each."""
    return np.vstack(
        [_landmarks(v, each.sample_ms)[1] for each in recordings for v in each.voltage_mv]
    )


def unseen_part(recording: ClampRecording, seen: Floats) -> ClampRecording | None:
    """Its sweeps that have few of these landmarks, if there are any. A note names the others."""
    from scipy.spatial import KDTree

    tree, sample_ms = KDTree(seen), recording.sample_ms
    new: list[int] = []
    old: list[int] = []
    for k, voltage_mv in enumerate(recording.voltage_mv):
        places, shapes = _landmarks(voltage_mv, sample_ms)
        known = np.isfinite(tree.query(shapes, p=np.inf, distance_upper_bound=_ROUNDING_MV)[0])
        # Sweeps that were simulated with one seed are the same until their currents part.
        current_pa = recording.current_pa[k]
        least_pa = _LEAST_CHANGE_PA + 4 * noise_pa(current_pa, sample_ms)
        driven = np.abs(current_pa[places] - current_pa[0]) > least_pa
        counted = known[driven] if driven.any() else known
        spikes, known_ms = shapes_of(voltage_mv, sample_ms), sample_ms * places[known]
        in_spikes = known_ms.searchsorted(spikes.end_ms) - known_ms.searchsorted(spikes.onset_ms)
        is_old = in_spikes.any() or counted.sum() > _SEEN_SHARE * len(counted)
        (old if is_old else new).append(k)
    if not old:
        return recording
    if not new:
        warn(f"{recording.name}: the fit has seen all or part of each sweep, so this is no test.")
        return None
    warn(
        f"{recording.name}: the fit has seen all or part of sweep "
        f"{listed([str(k + 1) for k in old], 8)}, so only the others are scored."
    )
    return part_of(recording, new)


def split(recordings: Sequence[ClampRecording]) -> tuple[list[ClampRecording], ...]:
    """Their sweeps to fit, and those to hold out: of every third current, but not the extremes."""
    rising = sorted(repeats_in(recordings), key=lambda each: by_content(each.current_pa))
    held = {id(voltage) for each in rising[1:-1:3] for voltage in each.voltages_mv}
    parts: tuple[list[ClampRecording], ...] = [], []
    for recording in recordings:
        for is_held, part in enumerate(parts):
            sweeps = [k for k, v in enumerate(recording.voltage_mv) if (id(v) in held) == is_held]
            part.extend([part_of(recording, sweeps)] if sweeps else [])
    return parts


def part_of(recording: ClampRecording, sweeps: Sequence[int]) -> ClampRecording:
    currents_pa, voltages_mv = (
        [traces[k] for k in sweeps] for traces in (recording.current_pa, recording.voltage_mv)
    )
    return with_sweeps(recording, currents_pa, voltages_mv, recording.name)


def with_sweeps(
    recording: ClampRecording, currents_pa: list[Floats], voltages_mv: list[Floats], name: str
) -> ClampRecording:
    """A copy with sweeps that have been checked already, and so get no notes again."""
    changed = copy.copy(recording)
    vars(changed).update(current_pa=currents_pa, voltage_mv=voltages_mv, name=name)
    return changed


def _landmarks(voltage_mv: Floats, sample_ms: float) -> tuple[NDArray[np.intp], Floats]:
    from scipy.ndimage import maximum_filter1d

    reach = round(_REACH_MS / sample_ms)
    extreme = np.zeros(len(voltage_mv), bool)
    for values in (voltage_mv, -voltage_mv):
        highest = values == maximum_filter1d(values, 2 * reach + 1)
        extreme[1:] |= highest[1:] & (values[1:] > values[:-1])
    places = reach + np.flatnonzero(extreme[reach:-reach])
    offsets = np.linspace(-reach, reach, _N_POINTS).round().astype(int)
    shapes = voltage_mv[places[:, np.newaxis] + offsets] - voltage_mv[places, np.newaxis]
    telling = np.ptp(shapes, axis=1) > 4 * _ROUNDING_MV
    return places[telling], shapes[telling]
