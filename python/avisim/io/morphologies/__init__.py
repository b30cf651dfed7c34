"""Reconstructed cells and spines. They avoid NEURON's Import3d, which misreads silently."""

import os
from pathlib import Path

from avisim.data.morphology import Morphology
from avisim.errors import InputError
from avisim.io import PathLike
from avisim.io.morphologies.asc import read_asc
from avisim.io.morphologies.cell import cell_of
from avisim.io.morphologies.hoc import read_hoc
from avisim.io.morphologies.swc import read_swc
from avisim.support.checks import as_positive


def read_morphology(
    path: PathLike, *, scale: float | None = None, diam: float | None = None
) -> Morphology:
    """Reads a cell from SWC, Neurolucida ASC or hoc.

    Parameters
    ----------
    path
        A file of one cell. One that ends in .asc is read as Neurolucida's, and any other as SWC,
        except that NEURON runs one that ends in .hoc or .nrn. Hoc is code, so trust its source.
    scale
        The file's unit in µm. Without it, an SWC or ASC cell whose size is unlikely in µm is
        refused.
    diam
        The diameter, in µm, of points that have none.

    Returns
    -------
    Morphology
        The cell's shape. The soma of an SWC or ASC file becomes one cylinder of the same area.
        Whatever is left out or guessed is named in a warning.

    Raises
    ------
    InputError
        If the file is damaged, holds two cells, or has no dendrite.
    """
    path = Path(path)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long.)
        raise InputError(f"{path}: is a folder; give one SWC, ASC or hoc file")
    scale = None if scale is None else as_positive("scale", scale)
    if scale and not 1e-6 <= scale <= 1e6:
        raise InputError(f"scale is {scale:g}; give the file's unit in µm, such as 0.001 for nm")
    diam = None if diam is None else as_positive("diam", diam)
    if path.suffix.lower() in (".hoc", ".nrn"):
        cell = read_hoc(path, scale, diam)
        cure = "connect a section named dend to its soma"
    else:
        cell = cell_of(
            read_asc(path) if path.suffix.lower() == ".asc" else read_swc(path), scale, diam
        )
        cure = "trace one, or give its points the SWC type 3 if they have another"
    if not cell.of_region("dendrite"):
        raise InputError(f"{path}: has no dendrite; {cure}")
    return cell
