"""The settings that several analyses share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Literal, Union

from avisim.analyses.fields import Assignments, Settings
from avisim.io import PathLike

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from avisim.data.recipe import Recipe
    from avisim.data.responses import Responses
    from avisim.io.provenance import Inputs

FIGURE_FORMATS = ("pdf", "svg")
_Cells = Union["Responses", "Sequence[Responses]", "Mapping[str, Responses]"]
_Population = Union["Mapping[tuple[str, str], Responses]", _Cells]


@dataclass(frozen=True, kw_only=True)
class RunOptions(Settings):
    """Where and how fast an analysis runs. None of these changes its result.

    Parameters
    ----------
    output : path, optional
        The folder that the result goes to.

        Without it nothing is written, until you call the result's `save`. With it, a run on
        several cells that is stopped goes on where it was.
    overwrite : bool
        Replace an earlier result there.
    threads : int, optional
        How many cores to work on (default: all).
    workers : int, optional
        How many processes run tasks at once (default: at most one for each core).
    scheduler : str, Executor or dask.distributed.Client, optional
        The address of a Dask scheduler that runs the tasks instead.

        In Python, it may also be a Dask client or any executor of `concurrent.futures`.
    restart : bool
        Discard an unfinished run in the output folder, and do not resume it.
    no_report : bool
        Leave out the report, which `avisim report` can add later.
    """

    output: Annotated[PathLike | None, "DIR"] = None
    overwrite: bool = False
    threads: int | None = None
    workers: int | None = None
    scheduler: Annotated[Union[str, "Executor", None], "ADDRESS"] = None
    restart: bool = False
    no_report: bool = False
    # What the command line adds: its notes on the arguments, and what a rerun's original read.
    _notes: Sequence[str] = field(default=(), repr=False)
    _earlier_inputs: "Inputs | None" = field(default=None, repr=False)


TASK_OPTIONS = ("workers", "scheduler", "restart")


@dataclass(frozen=True, kw_only=True)
class GroupSettings(Settings):
    """Which groups the cells are in.

    Parameters
    ----------
    facts : sequence of paths or patterns, or mapping
        Tables with each cell's bird, area and other facts, or patterns that find them in the cells'
        paths, as in '{area}/{bird}_*'.

        In Python it may also map each cell's name to its facts.
    by : sequence of str
        The facts whose groups are compared, which may also be columns of the spikes' own files
        (default: each given fact that has 2 to 8 values).
    bird : str, optional
        The fact that names each cell's animal (default: bird, animal or subject).
    """

    facts: Annotated[Mapping[str, object] | Sequence[PathLike], "TABLE|PATTERN"] = ()
    by: Annotated[Sequence[str], "FACT"] = ()
    bird: Annotated[str | None, "FACT"] = None


@dataclass(frozen=True, kw_only=True)
class DataSettings(GroupSettings):
    """Which spikes to read, and how.

    Parameters
    ----------
    data : path, Responses, or several Responses
        A result of `avisim simulate`, or a file or folder of recorded spikes.

        In Python it may also be the cells themselves, as `read_cells` or `simulate_sounds` gives
        them. They count as simulated if every stimulus carries its spectrogram.
    cell : sequence of str
        Take only the cells with these names, such as wideband/phasic.
    kind : sequence of str
        Take only these kinds of sound. A kind is named after the folder of its spikes or sounds,
        such as conspecific, or is defined by its stimuli's names, as in song='bos*'.
    sounds : sequence of paths
        Files or folders with the stimuli's sounds (default: they are found near the spikes).
    labels : sequence of paths
        Files or folders of syllable labels (default: those beside the sounds, or else syllables
        are found by amplitude).
    column : mapping, or sequence of str
        What a column or key of the files means, as in bird=cell.
    keep : mapping, or sequence of str
        Read only the rows that have this value, as in group=good.
    unit : "ms", "s", "us" or "samples", optional
        The unit of the spike times (default: that of the format).
    onsets : path, optional
        A table of when each stimulus was played, for spikes on the clock of a whole recording.
    onset_ms : float, optional
        When the stimulus starts in every trial, in ms, if no file says so.
    sample_rate_hz : float, optional
        The rate in Hz of spike times that count samples, if no file says so.
    duration_ms : float, optional
        The length in ms of the stimuli that have no sound.
    """

    data: Annotated[PathLike | _Population, "DATA"] = field(kw_only=False)
    cell: Annotated[Sequence[str], "--only"] = ()
    kind: Annotated[Sequence[str], "KIND"] = ()
    sounds: Sequence[PathLike] = ()
    labels: Sequence[PathLike] = ()
    column: Annotated[Mapping[str, str] | Sequence[str], "NAME=MEANING"] = ()
    keep: Assignments = ()
    unit: Literal["ms", "s", "us", "samples"] | None = None
    onsets: Annotated[PathLike | None, "TABLE"] = None
    onset_ms: float | None = None
    sample_rate_hz: float | None = None
    duration_ms: float | None = None


@dataclass(frozen=True, kw_only=True)
class EncodingSettings(DataSettings):
    """What every model that is fitted to sounds and spikes takes.

    Parameters
    ----------
    test : sequence of str
        The names of the stimuli to hold out for the test.
    test_share : float
        The share of the stimuli to hold out if none are named; they are the last by name.
    set : mapping, or sequence of str
        Changes to the recipe of the spectrogram, as in n_bands=30.
    auto_bands : bool
        Let the spectrogram's bands span the sounds, and not the range that suits songbirds.
    seed : int
        The seed of all random numbers.
    """

    test: Sequence[str] = ()
    test_share: Annotated[float, "SHARE"] = 0.2
    set: Assignments = ()
    auto_bands: bool = False
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class RecipeSettings(Settings):
    """How a sound becomes a spectrogram, and that a current.

    Parameters
    ----------
    preset : str or Recipe
        The recipe that turns sound into current: fehrman2021, bjoring2019, bjoring2018 or
        white-noise.
    set : mapping, or sequence of str
        Changes to that recipe, as in snr=2 level_dbfs=none.
    channel : int, optional
        The channel of the sound files to use, counted from 0 (default: the mean of all).
    """

    preset: Union[str, "Recipe"] = "fehrman2021"
    set: Assignments = ()
    channel: int | None = None


@dataclass(frozen=True, kw_only=True)
class ClampSettings(Settings):
    """How to read current clamp.

    Parameters
    ----------
    sample_ms : float, optional
        The time between samples in ms, if the files do not say.
    voltage_unit : "V", "mV" or "uV", optional
        The unit of the voltage, if the files do not say (default: mV).
    current_unit : "A", "uA", "nA" or "pA", optional
        The unit of the current, if the files do not say (default: pA).
    junction_mv : float
        The liquid junction potential in mV, which is subtracted from the voltage.
    channel : int, optional
        Which of several voltage channels or electrodes to read, counted from 0.
    sweeps : sequence of int or str
        Read only these sweeps, counted from 1 in each file, as in 3, 5-9, or steps.abf:2 for one
        file; a file's name alone stands for all its sweeps.
    skip_sweeps : sequence of int or str
        Leave out these sweeps, which are named in the same way.
    group : str or path, optional
        Which files are one cell's: a table with the columns cell and file, or a pattern such as
        '{cell}_*' (default: a cell is a subfolder, or else a file).
    """

    sample_ms: float | None = None
    voltage_unit: Literal["V", "mV", "uV"] | None = None
    current_unit: Literal["A", "uA", "nA", "pA"] | None = None
    junction_mv: Annotated[float, "MV"] = 0
    channel: int | None = None
    sweeps: Annotated[Sequence[int | str], "SWEEPS"] = ()
    skip_sweeps: Annotated[Sequence[int | str], "SWEEPS"] = ()
    group: Annotated[PathLike | None, "TABLE|PATTERN"] = None
