"""The settings of `avisim icx`, and those that describe an ICx cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, Union

from avisim.analyses.fields import Assignments, Settings
from avisim.io import PathLike

if TYPE_CHECKING:
    from avisim.icx.toric import ToricSpine
    from avisim.morphology import Morphology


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
    check: int = 0
    responses: Annotated[PathLike | None, "CSV"] = None
    column: Annotated[Mapping[str, str] | Sequence[str], "NAME=MEANING"] = ()
    keep: Assignments = ()
