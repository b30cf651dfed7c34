"""The settings of `avisim simulate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Literal, Union

from avisim.analyses.settings import RecipeSettings
from avisim.io import PathLike

if TYPE_CHECKING:
    from avisim.data.cable_cell import CableCell
    from avisim.data.cm_cell import CMCell
    from avisim.data.morphology import Morphology
    from avisim.data.responses import Stimulus
    from avisim.data.rf import RF
    from avisim.data.sound import Sound

_Sounds = Sequence[Union[PathLike, "Sound", "Stimulus"]]


@dataclass(frozen=True, kw_only=True)
class SimulateSettings(RecipeSettings):
    """What `run_simulate` and `avisim simulate` take.

    Parameters
    ----------
    sounds : sequence of paths, Sound or Stimulus
        Sound files, or folders of them.

        A Stimulus that carries its spectrogram is played as it is.
    demo : bool
        Play synthetic songs instead.
    cell : sequence of str, or mapping of str to CMCell or CableCell
        The cells: tonic or phasic (default: both), a result of `avisim fit` or `avisim infer`, a
        Python or hoc file that builds your own NEURON model, which is run, or a stored cell. Each
        can be changed, as in phasic:g_klt=20,na_m.v_half=-40,name=weak or
        my_model.py:v_init=-70,gbar_kdr.dendrite=0.01. An inferred cell brings its receptive field,
        gain and noise.
    rf : sequence of str, GaborRF, GammaRF or MatrixRF
        The receptive fields (RFs): wideband, bandpass-low, bandpass-high (default: these three) or
        gamma, which can be changed as in wideband:freq_hz=2000; draw:N for a random population; a
        file with a matrix or a table of RFs; or FILE:NAME,NAME for some rows of a table.
    noise : "white", "pink", "red" or "none", optional
        The colour of the noise in each trial's current (default: that of the preset).
    target_hz : float, optional
        Give each cell the factor on its current at which it fires at this rate, on average over
        all the RFs and sounds.
    current_gain : float, optional
        Multiply every cell's current by this, after the recipe has compressed it.
    trials : int
        How many times each sound is played.
    seed : int
        The seed of all random numbers.
    engine : str
        What solves the cells' equations: fast, odeint or neuron.
    dt_ms : float, optional
        Take fixed time steps, of at most this many ms.
    check : int, optional
        How many trials to repeat in NEURON, to report how well they agree (default: 12 for the
        demo in one compartment, and otherwise 0).
    traces : int
        Store the voltage and the channels' currents for this many trials of every sound; with a
        morphology or your own model, the voltages alone.
    morphology : path or Morphology, optional
        A reconstructed cell that gets each cell's channels, as an SWC file, a Neurolucida ASC file,
        or a hoc file, which is run.
    scale : float, optional
        That file's unit of length in µm, such as 0.001 for nm.
    diam : float, optional
        The diameter in µm of that file's points that have none.
    spines_per_um : float, optional
        Add this many spines to each µm of your cell's dendrites.
    ra : float
        Its axial resistivity in Ω cm.
    density : mapping, or sequence of str
        Factors on its channels' densities: for a region, as in g_na.axon=5, or at distances in µm
        from the soma, as in g_ka.dendrite=0:1,200:3.
    site : sequence of str
        Further places on it, or on your own model, whose voltage the report draws and the traces
        hold, each as a section's name and a share of its length.
    synapses : int
        How many synapses bring the sound to it; with 0, a current into the soma does.
    on : "dendrites" or "spines"
        Where those synapses go.
    weight_us : float, optional
        The AMPA conductance in µS that a spike adds at one synapse (default: so much that all of
        them bring about the charge of that current).
    nmda_ratio : float
        Each synapse's NMDA conductance, over its AMPA conductance.
    """

    sounds: Annotated[_Sounds, "SOUNDS"] = field(default=(), kw_only=False)
    demo: bool = False
    cell: Annotated[Mapping[str, Union["CMCell", "CableCell"]] | Sequence[str], "CELL"] = ()
    rf: Annotated[Sequence[Union[str, "RF"]], "RF"] = ()
    noise: Literal["white", "pink", "red", "none"] | None = None
    target_hz: float | None = None
    current_gain: Annotated[float | None, "FACTOR"] = None
    trials: int = 10
    seed: int = 0
    engine: str = "fast"
    dt_ms: float | None = None
    check: int | None = None
    traces: int = 0
    morphology: Annotated[Union[PathLike, "Morphology", None], "FILE"] = None
    scale: Annotated[float | None, "UM"] = None
    diam: Annotated[float | None, "UM"] = None
    spines_per_um: Annotated[float | None, "N"] = None
    ra: float = 100
    density: Mapping[str, float | Sequence[tuple[float, float]]] | Sequence[str] = ()
    site: Annotated[Sequence[str], "SECTION:X"] = ()
    synapses: int = 0
    on: Literal["dendrites", "spines"] = "dendrites"
    weight_us: float | None = None
    nmda_ratio: float = 0.5
