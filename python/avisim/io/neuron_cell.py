"""A CableCell as a Python file and its mod files, for plain NEURON."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np

from avisim.data.cable_cell import CableCell, is_of_synapses, values_of
from avisim.data.mesh import Place
from avisim.engines.cable import Wiring, core_run
from avisim.nrn.cables import NOT_SET, global_name, ion_style_of
from avisim.nrn.cache import MOD_FILES
from avisim.nrn.mod_files import NEURONS_OWN
from avisim.nrn.toolchain import SHARE

_BUILDER = '''\
"""A cell that avisim fitted to a current-clamp recording. It needs NEURON, and not avisim.

Run `nrnivmodl` in this folder if it has mod files, and then start Python here:

    from cell import FittedCell, h
    cell = FittedCell()
    h.finitialize(cell.v_rest)

`cell.v_rest` is the soma's resting voltage. Give the other places and any ion pools a second to
settle before a stimulus. `cell.spikes` holds the times of upward crossings of -20 mV at
`cell.electrode`. For accurate ones, set h.dt = 0.005, or use CVODE.
"""

from pathlib import Path

from neuron import h


class FittedCell:
    """`sections` and `synapses` have their parts by name. This also sets celsius and GLOBALs."""

    def __init__(self):
        self.sections, self.synapses, self._loops = {}, {}, []
        for name, own in SECTIONS.items():
            self._add_section(name, **own)
        for name, (kind, place, values) in SYNAPSES.items():
            self.synapses[name] = getattr(h, kind)(self.at(*place))
            _set(self.synapses[name], values)
        for ends in LOOPS:
            h.load_file(str(Path(__file__).with_name("AviLoop.hoc")))
            self._loops.append(h.AviLoop(*(h.SectionRef(sec=self.sections[n]) for n in ends)))
        _set(h, GLOBALS)
        self.v_rest, self.electrode = V_REST, self.at(*ELECTRODE)
        self.soma, self.spikes = self.electrode.sec, h.Vector()
        self.detector = h.NetCon(self.electrode._ref_v, None, sec=self.soma)
        self.detector.threshold = -20
        self.detector.record(self.spikes)

    def at(self, section, x):
        return self.sections[section](x)

    def _add_section(self, name, parent, end, size, mechanisms, ion_styles, segments, points):
        section = self.sections[name] = h.Section(name=name)
        if parent:
            section.connect(self.at(*parent), end)
        _set(section, size)
        for point in points:
            section.pt3dadd(*point)
        for mechanism in mechanisms:
            section.insert(mechanism)
        for ion, style in ion_styles.items():
            if section.has_membrane(ion):
                h.ion_style(ion, *style, sec=section)
        for segment, values in zip(section, segments):
            _set(segment, values)


def _set(owner, values):
    """NEURON hides some of a mod file's constants, which keep the values that they have there."""
    for name, value in values.items():
        array, bracket, index = name.partition("[")
        if bracket and hasattr(owner, array):
            getattr(owner, array)[int(index[:-1])] = value
        elif hasattr(owner, array):
            setattr(owner, name, value)


'''
_ENDING = """
if __name__ == "__main__":
    cell = FittedCell()
"""


def write_neuron_cell(folder: Path, cell: CableCell) -> None:
    """Writes cell.py, and the mod files of the mechanisms that NEURON lacks."""
    for name, mod in cell.mod_files.items():
        if mod.text and name not in NEURONS_OWN:
            (folder / f"{name}.mod").write_bytes(mod.text.encode(errors="replace"))
        elif name in MOD_FILES:
            shutil.copyfile(SHARE / "mod" / MOD_FILES[name], folder / MOD_FILES[name])
    if cell.tree.loops:
        shutil.copyfile(SHARE / "hoc" / "AviLoop.hoc", folder / "AviLoop.hoc")
    values = {name: values_of(cell, name) for name in cell.given if name not in NOT_SET}
    shared = {name: float(values.pop(name)[0]) for name in sorted(cell.global_names & set(values))}
    untabled = [name for name, mod in cell.mod_files.items() if not mod.uses_tables]

    def at(place: int, of_synapses: bool) -> dict[str, float]:
        own = {
            name.rpartition(".")[2]: float(each[place % len(each)])
            for name, each in values.items()
            if is_of_synapses(name) == of_synapses
        }
        return {name: value for name, value in own.items() if not np.isnan(value)}

    rest_mv = core_run([cell], Wiring()).start(0)[0]["v"][cell.tree.segment_at(cell.soma)]
    data = {
        "V_REST": rest_mv,
        "ELECTRODE": _site(cell, cell.soma),
        "GLOBALS": {global_name(k): v for k, v in shared.items() if not k.endswith("_charge")}
        | {f"usetable_{name}": 0 for name in untabled},
        "LOOPS": [
            [cell.sections[c] for c, _ in ends] for ends in cell.tree.loops if len({*ends}) > 1
        ],
        "SYNAPSES": {
            name: (kind, _site(cell, place), at(k, True))
            for k, (name, kind, place) in enumerate(cell.placed)
        },
        "SECTIONS": {
            name: _section(cell, k, [at(i, False) for i in cell.tree.segments_of([k])])
            for k, name in enumerate(cell.sections)
        },
    }
    text = "".join(f"{name} = {_written(value)}\n" for name, value in data.items())
    (folder / "cell.py").write_text(_BUILDER + text + _ENDING, encoding="utf-8")


def _section(cell: CableCell, number: int, segments: list[dict[str, float]]) -> dict[str, Any]:
    cable = cell.tree.cables[number]
    size = {"nseg": cable.nseg, "Ra": segments[0]["Ra"]}
    styles = {
        name.replace("_style", "_ion"): ion_style_of(value)
        for name, value in segments[0].items()
        if name.endswith("_style")
    }
    for each in segments:
        for name in [name for name in each if name == "Ra" or name.endswith("_style")]:
            del each[name]
    if cable.is_stylised:
        size["L"] = float(cable.arc_um[-1])
        for each, diam_um in zip(segments, cable.diam_um[::2].tolist(), strict=True):
            each["diam"] = diam_um
    return {
        "parent": _site(cell, cable.parent) if number else None,
        "end": int(cable.is_reversed),
        "size": size,
        "mechanisms": [name for name, cables in cell.painted.items() if number in cables],
        "ion_styles": styles,
        "segments": segments[:: -1 if cable.is_reversed else 1],
        "points": [] if cable.is_stylised else cable.points.tolist(),
    }


def _site(cell: CableCell, place: Place) -> tuple[str, float]:
    cable = cell.tree.cables[place[0]]
    return cable.name, float(1 - place[1] if cable.is_reversed else place[1])


def _written(value: object, indent: str = "") -> str:
    """As Python, with a line for each entry of a long dictionary."""
    if not isinstance(value, dict) or len(repr(value)) < 80:
        return repr(value)
    inner = indent + "    "
    lines = "".join(f"{inner}{key!r}: {_written(each, inner)},\n" for key, each in value.items())
    return f"{{\n{lines}{indent}}}"
