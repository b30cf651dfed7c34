"""Sound files for the two ears, and their text form, which hoc/AviWaveform.hoc reads."""

import os
from pathlib import Path

import numpy as np
import soundfile

from avisim.errors import InputError
from avisim.icx.sounds import BinauralSound
from avisim.io import PathLike
from avisim.io.audio import read_sound

FORMAT_VERSION = 1


def read_binaural(path: PathLike) -> BinauralSound:
    """Reads a mono or a stereo sound file for an ICx cell.

    Parameters
    ----------
    path : path
        A file in any format of `read_sound`. Its first channel is the left ear.

    Returns
    -------
    BinauralSound
        It is named by the file's path. A mono sound is to be played at each interaural time
        difference, and a stereo one is heard as it is.
    """
    left = read_sound(path, channel=0)
    n_channels = soundfile.info(os.fsencode(path)).channels
    if n_channels > 2:
        raise InputError(f"{path}: has {n_channels} channels; save the two of the ears alone")
    right = read_sound(path, channel=1) if n_channels == 2 else left
    return BinauralSound(left.samples, right.samples, left.rate_hz, left.source, n_channels == 1)


def write_waveform(path: Path, sound: BinauralSound) -> None:
    heading = f"avisim-waveform {FORMAT_VERSION}\nrate_hz {sound.rate_hz!r}\nn {len(sound.left)}"
    np.savetxt(
        path, np.column_stack([sound.left, sound.right]), "%.9g", header=heading, comments=""
    )
