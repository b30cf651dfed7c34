"""A CableCell in words, and as a table of its mechanisms."""

from collections import Counter

import numpy as np

from avisim.data.cable_cell import CableCell, values_of
from avisim.engines.cable import obstacles_of
from avisim.report.chapter import counted
from avisim.support.rows import Rows


def describe_cell(name: str, cell: CableCell) -> str:
    v_init = values_of(cell, "v_init")[0]
    start = "at rest" if np.isnan(v_init) else f"as after finitialize({v_init:g})"
    celsius = f", at {cell.value_of('celsius')[0]:g} °C" if "celsius" in cell.given else ""
    sizes = {"section": len(cell.sections), "segment": cell.n_segments, "synapse": len(cell.placed)}
    parts = ", ".join(counted(count, noun) for noun, count in sizes.items())
    return (
        f"{name} has {parts} and {cell.capacitance_pf:.4g} pF{celsius}. Its soma "
        f"is {cell.sections[cell.soma[0]]}, and trials start {start}."
    )


def mechanism_rows(cell: CableCell) -> Rows:
    rows = []
    for name, mod in cell.mod_files.items():
        synapses = [each.place[0] for each in cell.placed if each.mechanism == name]
        regions = Counter(cell.tree.cables[i].region for i in synapses or cell.painted[name])
        places = (
            f"{counted(n, 'synapse' if synapses else 'section')} in the {region}"
            for region, n in regions.items()
        )
        rows.append(
            {
                "mechanism": name,
                "file": mod.file or "built in",
                "where": ", ".join(places),
                "runs fast": "; ".join(f"no: {each}" for each in obstacles_of(name, cell)) or "yes",
            }
        )
    return rows
