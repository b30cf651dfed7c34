"""The five channels in NEURON, beside the same channels with TABLE."""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import avisim as av
from avisim.data.cm_cell import GATE_NAMES
from avisim.nrn.toolchain import SHARE
from avisim.support.checks import Floats
from cm_peers import steady_formula, tau_formula
from measure import note_goal, print_heading, print_table

CELL = av.CMCell.phasic()
# Each channel's ion, and the share of it that is open.
CHANNELS = {
    "na": ("na", "m * m * m * h"),
    "kht": ("k", "(0.85 * m * m + 0.15 * n)"),
    "ka": ("k", "m * m * m * m * h * c"),
    "klt": ("k", "m * m * m * m * h"),
    "ih": (None, "h"),
}
VERSIONS = ["avi", "table"]
STOP_MS = 200
REPEATS = 15


def table_mod(channel: str, gbar: str) -> str:
    """Constant kinetics, the usual table of 200 intervals, cnexp, and CONDUCTANCE as in ours."""
    ion, open_share = CHANNELS[channel]
    gates = {n.split("_")[1]: getattr(CELL, n) for n in GATE_NAMES if n.split("_")[0] == channel}
    rates = [f"{x}_{rate}" for x in gates for rate in ("inf", "tau")]
    current, reversal = (f"i{ion}", f"e{ion}") if ion else ("i", f"({CELL.e_h})")
    lines = [
        f"NEURON {{ THREADSAFE SUFFIX table_{channel}",
        f"USEION {ion} READ {reversal} WRITE {current}" if ion else "NONSPECIFIC_CURRENT i",
        f"RANGE gbar, g, {', '.join(rates)} }}",
        f"PARAMETER {{ gbar = {gbar} }}",
        f"ASSIGNED {{ v g {current} {reversal if ion else ''} {' '.join(rates)} }}",
        f"STATE {{ {' '.join(gates)} }}",
        "BREAKPOINT {\nSOLVE gates METHOD cnexp",
        f"CONDUCTANCE g USEION {ion}" if ion else "CONDUCTANCE g",
        f"g = gbar * {open_share}\n{current} = g * (v - {reversal})\n}}",
        "INITIAL {\nrates(v)",
        *(f"{x} = {x}_inf" for x in gates),
        "}\nDERIVATIVE gates {\nrates(v)",
        *(f"{x}' = ({x}_inf - {x}) / {x}_tau" for x in gates),
        f"}}\nPROCEDURE rates(v) {{\nTABLE {', '.join(rates)} FROM -100 TO 100 WITH 200",
        *(f"{x}_inf = {steady_formula(g)}\n{x}_tau = {tau_formula(g)}" for x, g in gates.items()),
        "}\n",
    ]
    return "\n".join(lines)


def load_versions(folder: Path) -> Any:
    """One plain nrnivmodl builds both, with the suffixes avi_ and table_."""
    for channel in CHANNELS:
        name = f"avi_{channel}.mod"
        (folder / name).write_text(ours := (SHARE / "mod" / name).read_text())
        gbar = re.findall(r"gbar = (\S+)", ours)[0]
        (folder / f"table_{channel}.mod").write_text(table_mod(channel, gbar))
    nrnivmodl = Path(sys.executable).with_name("nrnivmodl")
    subprocess.run([nrnivmodl], cwd=folder, check=True, capture_output=True)
    os.environ["NEURON_MODULE_OPTIONS"] = "-nogui"
    from neuron import h

    h.nrn_load_dll(str(next(folder.glob("*/libnrnmech.*"))))
    return h


def run(h: Any, version: str, n_segments: int, shift_mv: Floats) -> tuple[float, Floats]:
    """The CPU seconds and spikes of a cable that fires throughout, its initialisation included."""
    cable = h.Section()
    cable.L, cable.diam, cable.nseg, cable.Ra = 600, 3, n_segments, 100
    for mechanism in ["pas", *(f"{version}_{channel}" for channel in CHANNELS)]:
        cable.insert(mechanism)
    cable.g_pas, cable.e_pas, cable.ena, cable.ek = 3e-5, CELL.e_l, CELL.e_na, CELL.e_k
    if shift_mv.any():
        for segment, shift in zip(cable, np.resize(shift_mv, n_segments), strict=True):
            for name in GATE_NAMES:
                channel, gate = name.split("_")
                v_half = getattr(CELL, name).v_half + shift
                setattr(segment, f"{gate}_v_half_{version}_{channel}", v_half)
    clamps = [h.IClamp(cable(0)) for _ in range(0, STOP_MS, 25)]
    for number, clamp in enumerate(clamps):
        clamp.delay, clamp.dur, clamp.amp = 25 * number + 5, 10, 0.4
    detector = h.NetCon(cable(0.9)._ref_v, None, sec=cable)
    detector.threshold = -20
    detector.record(spikes := h.Vector())
    context = h.ParallelContext()
    context.set_maxstep(10)
    h.dt = 0.025
    start = time.process_time()
    h.finitialize(CELL.rest_mv)
    context.psolve(STOP_MS)
    return time.process_time() - start, np.array(spikes)


def compare(
    h: Any, shift_mv: Floats, n_segments: int = 51, cvode: bool = False
) -> dict[str, float]:
    """Each version's least CPU time. They take turns, so that a busy spell slows them alike."""
    h.CVode().active(cvode)
    versions = VERSIONS[:1] if shift_mv.any() else VERSIONS  # TABLE's kinetics are constants.
    runs = [{v: run(h, v, n_segments, shift_mv) for v in versions} for _ in range(REPEATS)]
    spikes = {version: train for version, (_, train) in runs[0].items()}
    assert len(spikes["avi"]) > 0
    for train in spikes.values():
        np.testing.assert_allclose(train, spikes["avi"], atol=0.1, rtol=0)
    return {version: min(each[version][0] for each in runs) for version in versions}


def speed(h: Any) -> None:
    costs = {
        "fixed step": (usual := compare(h, np.zeros(1))),
        "CVODE": compare(h, np.zeros(1), cvode=True),
        "every `v_half` moved by 2 mV": compare(h, np.full(1, 2.0)),
        "other kinetics in each segment": compare(h, np.linspace(0, 2, 51)),
        "the same in 101 segments": compare(h, np.linspace(0, 2, 101), 101),
    }
    rows = []
    for name, cost in costs.items():
        ratios = [f"{cost[v] / cost['avi']:.2f}" if v in cost else "" for v in VERSIONS[1:]]
        rows.append([name, f"{1e6 * cost['avi'] / STOP_MS:.0f}", *ratios])
    print_table(["run", "CPU ms a simulated s", "over TABLE"], rows)
    note_goal("channels in NEURON", "the same with TABLE", 1, usual["table"] / usual["avi"])


if __name__ == "__main__":
    print_heading("Channels in NEURON, 51 segments")
    with tempfile.TemporaryDirectory() as scratch:
        speed(load_versions(Path(scratch)))
