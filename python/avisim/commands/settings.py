"""The settings of the commands that are no analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from avisim.analyses.fields import Settings
from avisim.analyses.settings import ClampSettings, DataSettings, RecipeSettings


@dataclass(frozen=True, kw_only=True)
class InspectSettings(DataSettings, ClampSettings):
    """What `avisim inspect` takes.

    Parameters
    ----------
    data : path
        A file or folder of spikes or of current clamp, a result of `avisim simulate`, or a model.
    current : path, optional
        The file with a recording's current, if that lacks it.
    """

    current: Annotated[Path | None, "FILE"] = None


@dataclass(frozen=True, kw_only=True)
class SpectrogramSettings(RecipeSettings):
    """What `avisim spectrogram` takes.

    Parameters
    ----------
    sound : path, optional
        A sound file.
    demo : bool
        Use a synthetic song instead.
    """

    sound: Annotated[Path | None, "SOUND"] = field(default=None, kw_only=False)
    demo: bool = False


@dataclass(frozen=True, kw_only=True)
class SweepSettings(Settings):
    """What `avisim sweep` takes.

    Parameters
    ----------
    run : str
        The command to run, in quotes, as in "icx --set spine_diam={d}".
    vary : sequence of str
        The values that stand for {NAME} in that command, as in d=0.1,0.2,0.5.
    """

    run: Annotated[str, "COMMAND"] = field(kw_only=False)
    vary: Annotated[Sequence[str], "NAME=VALUES"] = ()


@dataclass(frozen=True, kw_only=True)
class WaveformSettings(Settings):
    """What `avisim waveform` takes.

    Parameters
    ----------
    sound : path
        A mono or stereo sound file, or a sound to make, such as tone:5 or noise:3,7 (in kHz).
    duration_ms : float
        The length in ms of a sound that is made.
    seed : int
        The seed of a noise.
    """

    sound: Annotated[Path, "SOUND"] = field(kw_only=False)
    duration_ms: float = 100
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class AfferentsSettings(Settings):
    """What `avisim afferents` takes.

    Parameters
    ----------
    models : path
        A result of `avisim nrf`, `glm` or `quadratic`, or a model's file.
    sound : path
        The sound file that they hear.
    cell : sequence of str
        The recorded cells whose models to take, in order (default: all).
    copies : int
        How many afferents each model makes, each with spikes of its own.
    trials : int
        How many trials to draw.
    seed : int
        The seed of the spikes.
    """

    models: Annotated[Path, "MODELS"] = field(kw_only=False)
    sound: Annotated[Path, "SOUND"] = field(kw_only=False)
    cell: Annotated[Sequence[str], "--only"] = ()
    copies: int = 1
    trials: int = 10
    seed: int = 0
