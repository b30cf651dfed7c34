"""A CableCell in a file of its own, or in a result. Opening one runs nothing."""

import dataclasses
import re
from itertools import chain
from pathlib import Path
from typing import Any

from avisim import _core
from avisim.data.cable_cell import (
    CableCell,
    Change,
    PlacedSynapse,
    Pointer,
    Tree,
    is_of_synapses,
    values_of,
    with_changes,
)
from avisim.data.mesh import Cable, Place
from avisim.io import PathLike
from avisim.io.output import new_file
from avisim.nmodl.source import ModFile
from avisim.store import hdf5
from avisim.store.trees import write_tree
from avisim.support.checks import as_instance

KIND = "cell"


def write_cell(path: PathLike, cell: CableCell, *, overwrite: bool = False) -> None:
    """Writes one HDF5 file, which `read_cell` and `avisim simulate --cell` open.

    Parameters
    ----------
    path : path
        The file to write, such as "my_cell.h5".
    cell : CableCell
        The cell. The file has the text of its mod files too.
    overwrite : bool
        Whether to replace a file that is already there.
    """
    stored = stored_cell(as_instance("the cell", cell, CableCell))
    with (
        new_file(Path(path), overwrite) as scratch,
        hdf5.create_result(scratch, KIND, {"seed": 0}) as file,
    ):
        hdf5.write_json(file, "summary", {})
        write_tree(file, "data", {"cable_cells": {cell.name: stored}})


def stored_cell(cell: CableCell) -> dict[str, Any]:
    return {
        "name": cell.name,
        "tree": dataclasses.asdict(cell.tree),
        "soma": cell.soma,
        "mod_files": [dataclasses.asdict(mod) for mod in cell.mod_files.values()],
        "painted": cell.painted,
        "placed": cell.placed,
        "values": cell.given,
        "global_names": sorted(cell.global_names),
        "pointers": cell.pointers,
        "changes": cell.changes,
    }


def restored_cell(stored: dict[str, Any], is_trusted: bool) -> CableCell:
    """Raises ValueError, LookupError or TypeError if it is damaged."""

    def place(pair: Any) -> Place:
        return int(pair[0]), float(pair[1])

    tree = stored["tree"]
    cables = [Cable(**each | {"parent": place(each["parent"])}) for each in tree["cables"]]
    loops = [(place(one), place(other)) for one, other in tree["loops"]]
    mods = {each["name"]: ModFile(**each) for each in stored["mod_files"]}
    placed = [PlacedSynapse(name, kind, place(at)) for name, kind, at in stored["placed"]]
    # These names become those of files and of NEURON's classes.
    for name, mod in mods.items():
        if not (
            re.fullmatch(r"\w+", name, re.ASCII)
            and (mod.text or name in _core.built_in_mechanisms())
        ):
            raise ValueError(f"it has no mechanism {name!r}")
    if any(mods[name].is_point for name in stored["painted"]) or not all(
        mods[s.mechanism].is_point for s in placed
    ):
        raise ValueError("a mechanism is of the wrong kind")
    cell = CableCell(
        stored["name"],
        Tree(cables, loops, tree["ra"], tree["cm"]),
        place(stored["soma"]),
        mods,
        stored["painted"],
        placed,
        stored["values"],
        frozenset(stored["global_names"]),
        [Pointer(*each) for each in stored["pointers"]],
        is_trusted,
    )
    changes = [
        Change(name, values, places and tuple(places), is_factor)
        for name, values, places, is_factor in stored["changes"]
    ]
    cell = with_changes(cell, changes) if changes else cell
    _require_whole(cell)
    return cell


def _require_whole(cell: CableCell) -> None:
    """Whatever refers to a section, a segment or a synapse must find it."""
    cables = cell.tree.cables
    used = [cell.soma[0], *(each.place[0] for each in cell.placed), *chain(*cell.painted.values())]
    is_tree = all(0 <= c.parent[0] < max(i, 1) and c.nseg > 0 for i, c in enumerate(cables))
    if not (is_tree and all(0 <= number < len(cables) for number in used)):
        raise ValueError("its sections do not fit together")
    for name in {"area", "cm", "Ra", *cell.given}:
        size = len(cell.placed) if is_of_synapses(name) else cell.n_segments
        if name not in cell.given or len(values_of(cell, name)) not in (1, size):
            raise ValueError(f"it lacks values of {name}")
