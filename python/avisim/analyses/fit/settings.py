"""The settings of `avisim fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Union

from avisim.analyses.settings import ClampSettings, GroupSettings
from avisim.io import PathLike

if TYPE_CHECKING:
    from avisim.data.cable_cell import CableCell
    from avisim.data.clamp_recording import ClampRecording
    from avisim.data.cm_cell import CMCell
    from avisim.data.morphology import Morphology

_Recordings = Sequence[Union[PathLike, "ClampRecording"]]


@dataclass(frozen=True, kw_only=True)
class FitSettings(GroupSettings, ClampSettings):
    """What `run_fit` and `avisim fit` take.

    Parameters
    ----------
    recordings : sequence of paths or ClampRecording
        Current-clamp recordings of one cell: ABF, NWB or Igor files, columns of text, or other
        files that Neo reads. Or a folder of cells, each of which is a subfolder or else a file.
    test : sequence of paths or ClampRecording
        Other recordings of that cell, which the fit does not see, to test it on. Any sweep that
        it has seen is left out.
    current : sequence of paths
        The files with the recordings' current, if they lack it: one for all, or one for each
        (default: they are looked for under names like the recordings').
    test_current : sequence of paths
        The same for the test.
    cell : str, CMCell or CableCell
        The cell that gives the kinetics and the fixed values: tonic or phasic, with any changes
        as in tonic:e_k=-90, an earlier fit, or a NEURON model of your own, as in my_model.py.
    morphology : path or Morphology, optional
        A shape that gets the CM cell's channels, which are then fitted by NEURON's names.
    free : sequence of str, or mapping
        The only parameters to fit, with any region and bounds, as in gbar_kdr.dendrite or
        e_pas=-90:-60 (default: all of a CM cell's, or your own model's conductances and cm).
    fix : sequence of str, or mapping
        Parameters to hold, at that cell's value or at your own, as in g_ks or e_k=-90; kinetics
        holds all the gates.
    bound : sequence of str, or mapping
        The range of a parameter, as in g_klt=0:20 or na_m.shift=-5:5.
    effort : float
        A factor on the length of each search.
    seed : int
        The seed of all random numbers.
    """

    recordings: Annotated[_Recordings, "RECORDING"] = field(kw_only=False)
    test: Annotated[_Recordings, "RECORDING"] = ()
    current: Annotated[Sequence[PathLike], "FILE"] = ()
    test_current: Annotated[Sequence[PathLike], "FILE"] = ()
    cell: Annotated[Union[str, "CMCell", "CableCell"], "CELL"] = "tonic"
    morphology: Annotated[Union[PathLike, "Morphology", None], "FILE"] = None
    free: Annotated[Mapping[str, Sequence[float] | None] | Sequence[str], "NAME[=LOW:HIGH]"] = ()
    fix: Annotated[Mapping[str, float | None] | Sequence[str], "NAME[=VALUE]"] = ()
    bound: Annotated[Mapping[str, Sequence[float]] | Sequence[str], "NAME=LOW:HIGH"] = ()
    effort: float = 1
    seed: int = 0
