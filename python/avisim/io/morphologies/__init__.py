"""Reconstructed cells and spines. They avoid NEURON's Import3d, which misreads silently."""

import os
from pathlib import Path

from avisim.checks import as_positive
from avisim.errors import InputError
from avisim.io import PathLike
from avisim.io.morphologies.asc import read_asc
from avisim.io.morphologies.cell import cell_of
from avisim.io.morphologies.swc import read_swc
from avisim.morphology import Morphology


def read_morphology(
    path: PathLike, *, scale: float | None = None, diam: float | None = None
) -> Morphology:
    """Reads SWC or Neurolucida ASC. The soma becomes one cylinder of the same area.

    `scale` turns the file's unit into µm; without it, a size that is unlikely in µm is refused.
    `diam` is the diameter, in µm, of points that have none.
    """
    path = Path(path)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long.)
        raise InputError(f"{path}: is a folder; give one SWC or ASC file")
    tree = read_asc(path) if path.suffix.lower() == ".asc" else read_swc(path)
    return cell_of(
        tree,
        None if scale is None else as_positive("scale", scale),
        None if diam is None else as_positive("diam", diam),
    )
