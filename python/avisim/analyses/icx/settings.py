"""The settings of `avisim icx`, and those that describe an ICx cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, Union

from avisim.analyses.fields import Assignments, Settings
from avisim.io import PathLike

if TYPE_CHECKING:
    from avisim.cells import CMCell
    from avisim.icx.sounds import BinauralSound
    from avisim.icx.toric import ToricSpine
    from avisim.morphology import Morphology
    from avisim.sound import Sound


@dataclass(frozen=True, kw_only=True)
class IcxCellSettings(Settings):
    """An ICx cell and its synapses.

    Parameters
    ----------
    preset : str, optional
        The cell and its synapses: ampa_spine (the default), nmda_spine, or ampa_dendrite (the
        default for a morphology without spines).
    morphology : path or Morphology, optional
        Your own cell, as an SWC file, a Neurolucida ASC file, or a hoc file, which is run.
    scale : float, optional
        That file's unit of length in µm, such as 0.001 for nm.
    diam : float, optional
        The diameter in µm of that file's points that have none.
    spines_per_um : float, optional
        Add this many spines to each µm of your cell's dendrites.
    toric : path or ToricSpine, optional
        An SWC file of a toric spine, on whose copies the synapses go.
    toric_scale : float
        The unit of length of toric spines' files in µm, such as 0.005 for a 5 nm pixel.
    tones_khz : sequence of float
        The frequencies of the two or three tones in kHz (default: 4.5 5.5).
    synapse : "ampa", "nmda" or "both", optional
        The synapses' receptors (default: those of the preset).
    on : "dendrites" or "spines", optional
        Where the synapses go (default: as in the preset).
    arrangement : "clustered" or "mixed", optional
        Whether the synapses of a branch all prefer one tone (clustered), or several (mixed).
    spacing_um : float, optional
        The distance in µm between the synapses of a branch.
    set : mapping, or sequence of str
        Other changes to the preset, as in spine_diam=0.2.
    channels : str or CMCell, optional
        Give the cell the channels of this CM cell, so that it spikes: tonic or phasic, with any
        changes as in phasic:g_klt=100 (default: the cell is passive).
    channels_in : sequence of "soma", "dendrite", "spine" and "axon"
        The regions that get those channels (default: all).
    density : mapping, or sequence of str
        Factors on their densities, as in g_klt.dendrite=10 or g_ka=0:1,100:3.
    sound : sequence of paths, str, Sound or BinauralSound
        Sound files or folders to play, or sounds to make: tone:5, tone:4.5,5.5, noise:3,7 (in
        kHz), noise:3,7,correlation=0.5, or stack for the preferred tones alone and together. A
        mono sound is played at each ITD, and a stereo file is heard as it is.
    engine : str
        What solves the cable equation: fast or neuron.
    seed : int
        The seed of all random numbers.
    """

    preset: str | None = None
    morphology: Annotated[Union[PathLike, "Morphology", None], "FILE"] = None
    scale: Annotated[float | None, "UM"] = None
    diam: Annotated[float | None, "UM"] = None
    spines_per_um: Annotated[float | None, "N"] = None
    toric: Annotated[Union[PathLike, "ToricSpine", None], "SWC"] = None
    toric_scale: Annotated[float, "UM"] = 0.005
    tones_khz: Sequence[float] = ()
    synapse: Literal["ampa", "nmda", "both"] | None = None
    on: Literal["dendrites", "spines"] | None = None
    arrangement: Literal["clustered", "mixed"] | None = None
    spacing_um: float | None = None
    set: Assignments = ()
    channels: Annotated[Union[str, "CMCell", None], "CELL"] = None
    channels_in: Sequence[Literal["soma", "dendrite", "spine", "axon"]] = ()
    density: Annotated[
        Mapping[str, float | Sequence[tuple[float, float]]] | Sequence[str], "NAME=FACTOR"
    ] = ()
    sound: Sequence[Union[PathLike, "Sound", "BinauralSound"]] = ()
    engine: str = "fast"
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class IcxSettings(IcxCellSettings):
    """What `run_icx` and `avisim icx` take.

    Parameters
    ----------
    repeats : int
        How many times each stimulus is played, each time with new input spikes.
    itd_us : tuple of three floats
        The interaural time differences (ITDs) to play, in µs: the first, the last and the step.
    site : sequence of str
        Places whose voltage the report shows beside the soma's, as in spine[15]:0.9.
    check : int
        How many runs to repeat in NEURON, to report how well they agree.
    responses : path, optional
        A table of your own recording, which is fitted; nothing is then simulated.
    column : mapping, or sequence of str
        What a column of that table means, as in delay=itd_us.
    keep : mapping, or sequence of str
        Read only the rows of that table that have this value, as in neuron=n1.
    """

    repeats: int = 5
    itd_us: Annotated[tuple[float, float, float], "FIRST", "LAST", "STEP"] = (-200, 200, 4)
    site: Annotated[Sequence[str], "SECTION:X"] = ()
    check: int = 0
    responses: Annotated[PathLike | None, "CSV"] = None
    column: Annotated[Mapping[str, str] | Sequence[str], "NAME=MEANING"] = ()
    keep: Assignments = ()
