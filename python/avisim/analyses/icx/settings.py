"""The settings of `avisim icx`, and those that describe an ICx cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, Union

from avisim.analyses.fields import Assignments, Settings
from avisim.io import PathLike

if TYPE_CHECKING:
    from avisim.data.cable_cell import CableCell
    from avisim.data.cm_cell import CMCell
    from avisim.data.morphology import Morphology
    from avisim.data.sound import Sound
    from avisim.icx.iccl_neuron import IcclNeuron
    from avisim.icx.input_groups import InputGroup
    from avisim.icx.sounds import BinauralSound
    from avisim.icx.space import Hrtf
    from avisim.icx.toric import ToricSpine


@dataclass(frozen=True, kw_only=True)
class IcxCellSettings(Settings):
    """An ICx cell and its synapses.

    Parameters
    ----------
    preset : str, optional
        The cell and its synapses: ampa_spine (the default), nmda_spine, or ampa_dendrite (the
        default for a morphology without spines).
    cell : str, CableCell or CMCell, optional
        A cell with its own membrane: a Python or hoc file that builds your NEURON model, which is
        run, a stored cell, or a CM cell. It can be changed as in my_model.py:v_init=-70.
    inputs : sequence of str, InputGroup or IcclNeuron
        Groups of inputs in place of the paper's: drawn:200 for neurons like the owl's, tones:24 for
        so many of the paper's, a result of `avisim iccl`, or a file of spike trains. Each can have
        its own synapses, as in drawn:200,band_khz=5:7,where=spine,cluster=5 or
        trains.csv:synapse=gaba,synapse.tau=5,weight=0.001,distance_um=0:50.
    morphology : path or Morphology, optional
        Your own shape, as an SWC file, a Neurolucida ASC file, or a hoc file, which is run.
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
    cell: Annotated[Union[str, "CableCell", "CMCell", None], "FILE"] = None
    inputs: Annotated[Sequence[Union[str, "InputGroup", "IcclNeuron"]], "GROUP"] = ()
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
    ild_db : sequence of float
        The interaural level differences (ILDs) in dB at which each sound is played at each ITD: one
        value, or the first, the last and the step.
    azimuth_deg : sequence of float
        Directions to play the sounds from in place of ITDs, in degrees to the right: one value, or
        the first, the last and the step.
    elevation_deg : sequence of float
        The elevations at which each azimuth is played, in degrees upward and in the same form.
    hrtf : path or Hrtf, optional
        A SOFA file of head-related transfer functions for those directions (default: the owl's ITD
        for each azimuth, without an ILD).
    background : sequence of str, paths or BinauralSound
        Other sources that play in every run: a stereo file, or a sound with a direction, as in
        noise:3,7,azimuth_deg=-30 or call.wav:azimuth_deg=20,elevation_deg=10,gain_db=-6.
    site : sequence of str
        Places whose voltage the report shows beside the soma's, as in spine[15]:0.9. Another
        variable may follow, as in dend:0.5:cai or soma:0.5:i_syn for the synapses' current.
    record : sequence of "spikes" and "sites"
        What the result keeps of every run: its spike times, or its traces at those sites.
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
    ild_db: Annotated[Sequence[float], "DB"] = ()
    azimuth_deg: Annotated[Sequence[float], "DEG"] = ()
    elevation_deg: Annotated[Sequence[float], "DEG"] = ()
    hrtf: Annotated[Union[PathLike, "Hrtf", None], "SOFA"] = None
    background: Annotated[Sequence[Union[str, "BinauralSound"]], "SOUND"] = ()
    site: Annotated[Sequence[str], "SECTION:X"] = ()
    record: Sequence[Literal["spikes", "sites"]] = ()
    check: int = 0
    responses: Annotated[PathLike | None, "CSV"] = None
    column: Annotated[Mapping[str, str] | Sequence[str], "NAME=MEANING"] = ()
    keep: Assignments = ()
