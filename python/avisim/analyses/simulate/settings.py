"""The settings of `avisim simulate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Literal, Union

from avisim.analyses.settings import RecipeSettings
from avisim.io import PathLike

if TYPE_CHECKING:
    from avisim.cells import CMCell
    from avisim.responses import Stimulus
    from avisim.rf import RF
    from avisim.sound import Sound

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
    cell : sequence of str, or mapping of str to CMCell
        The cells: tonic or phasic (default: both), which can be changed as in
        phasic:g_klt=20,na_m.v_half=-40,name=weak.
    rf : sequence of str, GaborRF, GammaRF or MatrixRF
        The receptive fields (RFs): wideband, bandpass-low, bandpass-high (default: these three) or
        gamma, which can be changed as in wideband:freq_hz=2000; draw:N for a random population; a
        file with a matrix or a table of RFs; or FILE:NAME,NAME for some rows of a table.
    noise : "white", "pink", "red" or "none", optional
        The colour of the noise in each trial's current (default: that of the preset).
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
        demo, and otherwise 0).
    traces : int
        Store the voltage and the channels' currents for this many trials of every sound.
    """

    sounds: Annotated[_Sounds, "SOUNDS"] = field(default=(), kw_only=False)
    demo: bool = False
    cell: Annotated[Mapping[str, "CMCell"] | Sequence[str], "CELL"] = ()
    rf: Annotated[Sequence[Union[str, "RF"]], "RF"] = ()
    noise: Literal["white", "pink", "red", "none"] | None = None
    trials: int = 10
    seed: int = 0
    engine: str = "fast"
    dt_ms: float | None = None
    check: int | None = None
    traces: int = 0
