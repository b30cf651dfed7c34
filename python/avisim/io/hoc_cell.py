"""A CM cell as a hoc file for plain NEURON."""

import math
from pathlib import Path

from avisim import _core
from avisim.data.cm_cell import CMCell, channel_values

_TEMPLATE = """\
// A cell that avisim fitted to a current-clamp recording. It needs the mod files that
// `avisim mechanisms` writes, compiled with nrnivmodl.
//   load_file("cell.hoc")
//   cell = new FittedCell()
//   finitialize(cell.v_rest)
// cell.spikes holds the times of upward crossings of -20 mV. For accurate ones, set
// secondorder = 2 and dt = {dt_ms:.3g}, or use CVODE.

begintemplate FittedCell
public soma, spikes, detector, v_rest
create soma
objref spikes, detector, nil

proc init() {{
    v_rest = {rest_mv!r}
    soma {{
{lines}
        detector = new NetCon(&v(0.5), nil)
    }}
    detector.threshold = -20
    spikes = new Vector()
    detector.record(spikes)
}}
endtemplate FittedCell
"""


def write_hoc_cell(path: Path, cell: CMCell) -> None:
    mechanisms, values = channel_values(cell)
    side_um = math.sqrt(100 * cell.c_m / math.pi)
    passive = {
        "L": side_um,
        "diam": side_um,
        "cm": 1,
        "g_pas": cell.g_l * 1e-3 / cell.c_m,
        "e_pas": cell.e_l,
    }
    lines = [f"insert {name}" for name in ["pas", *mechanisms]]
    lines += [f"{name} = {value!r}" for name, value in (passive | values).items()]
    text = _TEMPLATE.format(
        dt_ms=_core.default_dt_ms(cell) / 4,
        rest_mv=_core.start_mv(cell),
        lines="\n".join(" " * 8 + line for line in lines),
    )
    path.write_text(text, encoding="utf-8")
