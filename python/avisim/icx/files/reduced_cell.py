"""The text form of a model in time, which NEURON's AviReducedCell loads."""

from pathlib import Path

from avisim import _core
from avisim.errors import about
from avisim.icx.model_in_time import LayersInTime
from avisim.io import PathLike
from avisim.io.output import new_file
from avisim.io.text import read_text
from avisim.support.checks import as_instance


def write_reduced_cell(path: PathLike, model: LayersInTime, *, overwrite: bool = False) -> None:
    """Writes a model in time as text, which hoc's AviReducedCell and `read_reduced_cell` open.

    Parameters
    ----------
    path : path
        The file to write.
    model : LayersInTime
        One of the `models` of `fit_layers_in_time`.
    overwrite : bool
        Whether to replace a file that is already there.
    """
    text = _core.reduced_cell_text(as_instance("model", model, LayersInTime))
    with new_file(Path(path), overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8")


def read_reduced_cell(path: PathLike) -> LayersInTime:
    """Opens a model in time that `write_reduced_cell`, `avisim validate` or hoc has written.

    Parameters
    ----------
    path : path
        The text file.

    Returns
    -------
    LayersInTime
        The model, with every digit that it had.
    """
    text = read_text(Path(path))
    with about(path):
        return LayersInTime._restored(_core.reduced_cell_from(text))
