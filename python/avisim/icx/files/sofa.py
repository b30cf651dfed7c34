"""Head-related impulse responses in the Spatially Oriented Format for Acoustics (SOFA, AES69).

Its x points ahead, y to the left and z up, so that its azimuth runs against ours.
"""

import re
from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np

from avisim.errors import InputError, about, listed, warn
from avisim.icx.space import Hrtf, unit_vectors
from avisim.io import PathLike
from avisim.io.hdf5_file import open_file
from avisim.io.names import printable
from avisim.io.provenance import note_input
from avisim.support import limits
from avisim.support.checks import Floats, as_finite, as_positive

_CONVENTIONS = ("SimpleFreeFieldHRIR", "GeneralFIR")
_METRES = {"metre": 1, "meter": 1, "m": 1, "cm": 0.01, "mm": 0.001}
_DEGREES = {"degree": 1, "deg": 1, "radian": 180 / np.pi, "rad": 180 / np.pi}
_HERTZ = {"hertz": 1, "hz": 1, "kilohertz": 1000, "khz": 1000}
# Distances within this share of each other are one, since a loudspeaker's is measured.
_SAME_DISTANCE = 0.05
# A cue tells the sides apart if it has this correlation with how far to the right the source is.
_TELLING_CORRELATION = 0.5


def read_sofa(path: PathLike, *, distance_m: float | None = None) -> Hrtf:
    """Reads head-related transfer functions from a SOFA file.

    Which receiver is the left ear is checked against the responses, since a source is louder and
    earlier at the near ear. Where the file's positions say otherwise, a warning says so.

    Parameters
    ----------
    path : path
        A file of the convention SimpleFreeFieldHRIR, or of GeneralFIR with two receivers.
    distance_m : float, optional
        Which distance of the source to read, in m, if the file has several. By default it is the
        farthest, with a warning.

    Returns
    -------
    Hrtf
        Its directions are as the listener sees them, with azimuths from -180 to 180 degrees that
        are positive to the right. The file's own azimuths are positive to the left.
    """
    path = Path(path)
    name = printable(str(path))
    with about(name):
        if not path.is_file():
            raise InputError("no such file; check the path")
        try:
            with open_file(path, "r") as file:
                responses, rate_hz, delay_us = _responses(file)
                sources = _sources_from_head(file, len(responses), name)
                first_is_left = _first_is_left(file)
        except InputError:
            raise
        except (OSError, LookupError, RuntimeError, ValueError, TypeError, OverflowError) as error:
            raise InputError(
                f"cannot be read as SOFA ({error!s:.200}); give a whole SOFA file"
            ) from None
        rows = _one_row_a_direction(sources, distance_m, name)
    responses, delay_us = responses[rows], delay_us[rows]
    ahead, left, up = sources[rows].T
    rightward = -left / np.linalg.norm(sources[rows], axis=1)
    arrival_us = np.abs(responses).argmax(-1) * 1e6 / rate_hz + delay_us
    ears = _left_and_right(responses, arrival_us, rightward, first_is_left, name)
    radians = np.arctan2([-left, up], [ahead, np.hypot(ahead, left)])
    azimuth_deg, elevation_deg = np.degrees(radians).round(6) + 0
    note_input(path)
    return Hrtf(azimuth_deg, elevation_deg, responses[:, ears], rate_hz, name, delay_us[:, ears])


def _text(holder: h5py.HLObject, key: str, default: str = "") -> str:
    value = holder.attrs.get(key)
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    return text.strip() or default if isinstance(text, str) else default


def _numbers(file: h5py.File, key: str) -> Floats:
    if not isinstance(file.get(key), h5py.Dataset):
        raise InputError(f"has no {key}, which SOFA requires; give a whole SOFA file")
    limits.SOUND_SAMPLES.require(file[key].size)
    values = as_finite(key, file[key][()], max(file[key].ndim, 1), "", promote=True)
    # netCDF fills what was never written with about 1e37.
    if not values.size or np.abs(values).max() > 1e30:
        raise InputError(f"{key} has missing values; give a file in which it is filled in")
    return values


def _scale(key: str, unit: str, known: Mapping[str, float]) -> float:
    if (scale := known.get(unit.lower().removesuffix("s"))) is None:
        raise InputError(f"{key} is in {unit!r}; give it in {next(iter(known))}")
    return scale


def _responses(file: h5py.File) -> tuple[Floats, float, Floats]:
    """The impulse responses, their rate in Hz, and their delays in µs."""
    if not (convention := _text(file, "SOFAConventions")):
        raise InputError("names no SOFA convention; give a SOFA file")
    if convention not in _CONVENTIONS:
        raise InputError(
            f"has the convention {convention!r}; give impulse responses in the convention "
            f"{' or '.join(_CONVENTIONS)}, converting the file if need be"
        )
    responses = _numbers(file, "Data.IR")
    if responses.ndim != 3 or responses.shape[1] != 2:
        raise InputError(
            f"Data.IR has the shape {responses.shape}; give (measurements, 2 ears, samples)"
        )
    key = "Data.SamplingRate"
    if len(rates := np.unique(_numbers(file, key))) > 1:
        raise InputError(f"has {len(rates)} sample rates; resample its responses to one")
    rate_hz = as_positive(key, float(rates[0]))
    rate_hz *= _scale(key, _text(file[key], "Units", "hertz"), _HERTZ)
    delays = _numbers(file, "Data.Delay") if "Data.Delay" in file else np.zeros(1)
    if delays.size > 1 and delays.shape not in ((2,), (1, 2), responses.shape[:2]):
        raise InputError(f"Data.Delay has the shape {delays.shape}; give a column for each ear")
    return responses, rate_hz, np.broadcast_to(delays * 1e6 / rate_hz, responses.shape[:2])


def _cartesian(file: h5py.File, key: str, points: Floats) -> Floats:
    """In m. ListenerUp has no attributes of its own, and shares those of ListenerView."""
    shared = key == "ListenerUp" and "Type" not in file[key].attrs and "ListenerView" in file
    described = file["ListenerView" if shared else key]
    units = re.findall(r"[^\s,]+", _text(described, "Units"))
    spherical = len(set(units)) > 1 if units else key == "SourcePosition"
    kind = _text(described, "Type", "spherical" if spherical else "cartesian").lower()
    if kind == "cartesian":
        return points * [_scale(key, unit, _METRES) for unit in units or ["metre"]]
    if kind != "spherical" or len(units) not in (0, 3):
        raise InputError(
            f"{key} is {kind}, in {', '.join(units)}; give it as cartesian, in metre, or as "
            "spherical, in degree, degree, metre"
        )
    *angles, length = units or ["degree", "degree", "metre"]
    azimuth, elevation = (points[:, k] * _scale(key, angles[k], _DEGREES) for k in (0, 1))
    return unit_vectors(azimuth, elevation) * points[:, 2:] * _scale(key, length, _METRES)


def _points(file: h5py.File, key: str, n: int, default: list[float] | None = None) -> Floats:
    """A row for each of the n measurements."""
    if default and key not in file:
        return np.tile(default, (n, 1))
    points = np.atleast_2d(_numbers(file, key))
    if points.shape not in ((1, 3), (n, 3)):
        raise InputError(f"{key} has the shape {points.shape}; give (1, 3) or ({n}, 3)")
    return np.broadcast_to(_cartesian(file, key, points), (n, 3))


def _sources_from_head(file: h5py.File, n: int, name: str) -> Floats:
    """How far each source is ahead of the listener, to the left and above. Either may move."""
    offsets = _points(file, "SourcePosition", n) - _points(file, "ListenerPosition", n, [0, 0, 0])
    if not offsets.any(axis=1).all():
        raise InputError("a source is at the listener's own position; give it a distance")
    if "EmitterPosition" in file and _numbers(file, "EmitterPosition").any():
        warn(f"{name}: its EmitterPosition is not used. The directions are those of the source.")
    view = _points(file, "ListenerView", n, [1, 0, 0])
    left = np.cross(_points(file, "ListenerUp", n, [0, 0, 1]), view)
    if np.linalg.norm(left, axis=1).min() < 1e-9:
        raise InputError("ListenerView and ListenerUp are parallel or 0; give them at right angles")
    axes = np.stack([view, left, np.cross(view, left)], axis=1)
    axes = axes / np.linalg.norm(axes, axis=2, keepdims=True)
    return np.asarray(np.einsum("mac,mc->ma", axes, offsets))


def _first_is_left(file: h5py.File) -> bool:
    """By the receivers' positions. Where they do not say, SOFA's default order holds."""
    if "ReceiverPosition" not in file:
        return True
    positions = _numbers(file, "ReceiverPosition")
    if positions.shape[:2] != (2, 3):
        return True
    first, second = _cartesian(file, "ReceiverPosition", positions.reshape(2, 3, -1)[..., 0])
    return bool(first[1] >= second[1] - 1e-9)


def _one_row_a_direction(sources: Floats, distance_m: float | None, name: str) -> list[int]:
    distances = np.linalg.norm(sources, axis=1)
    directions = [tuple(each) for each in (sources / distances[:, None]).round(5)]
    known = listed([f"{each:g}" for each in np.unique(distances.round(2))], 8)
    wanted_m = distances.max() if distance_m is None else as_positive("distance_m", distance_m, "")
    off = np.abs(distances / wanted_m - 1).round(6)
    kept = off <= _SAME_DISTANCE
    if not kept.any():
        raise InputError(f"has no sources at {wanted_m:g} m; give one of {known} m")
    if distance_m is None and not kept.all():
        if len(set(directions)) == len(directions):
            kept[:] = True
            warn(f"{name}: its sources are at {known} m. Each direction keeps its own distance.")
        else:
            warn(
                f"{name}: has sources at {known} m, and the farthest are read. To read others, "
                "give distance_m to read_sofa."
            )
    first: dict[tuple[float, ...], int] = {}
    for row in sorted(np.flatnonzero(kept).tolist(), key=lambda row: off[row]):
        first.setdefault(directions[row], row)
    if n_again := kept.sum() - len(first):
        warn(f"{name}: {n_again} of its measurements repeat a direction, and are not used.")
    return sorted(first.values())


def _left_and_right(
    responses: Floats, arrival_us: Floats, rightward: Floats, first_is_left: bool, name: str
) -> list[int]:
    """The receivers that are the two ears. Many files state their positions the wrong way round."""
    levels = np.log((responses**2).sum(-1) + 1e-300)
    votes = {_trend(rightward, np.diff(cue)[:, 0]) for cue in (levels, -arrival_us)} - {0}
    stated = "first" if first_is_left else "second"
    if votes == {-1 if first_is_left else 1}:
        first_is_left = not first_is_left
        doubt = " If instead the file's azimuths run clockwise, this gives the head's mirror image."
        warn(
            f"{name}: gives its {stated} receiver as the left ear, but that one is louder or "
            "earlier for sources on the right, so it is read as the right ear."
            + doubt
            * (not first_is_left)
        )
    elif len(votes) == 2 or not (votes or first_is_left):
        warn(
            f"{name}: its {stated} receiver is read as the left ear, as the file says, though the "
            "levels and delays of its responses do not confirm that."
        )
    return [0, 1] if first_is_left else [1, 0]


def _trend(rightward: Floats, cue: Floats) -> int:
    """1 if the cue grows to the right, -1 if it falls, and 0 if it does not tell."""
    if np.ptp(rightward) < 0.1 or np.ptp(cue) < 1e-6:
        return 0
    correlation = np.corrcoef(rightward, cue)[0, 1]
    return int(np.sign(correlation)) if abs(correlation) > _TELLING_CORRELATION else 0
