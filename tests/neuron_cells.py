"""Measures cells in NEURON itself and in avisim, so that the two can be compared."""

import json
import sys
from pathlib import Path

import avisim as av
from support import run_python

PASSIVE = {"g_pas": 1e-4, "ra": 100}


def measured(cell):
    """Lengths and areas by region, and the input resistance at the soma."""
    sizes = {"resistance": av.icx.resistances_mohm(cell, [("soma", 0.5)], **PASSIVE).item()}
    for section in cell.sections:
        _add(sizes, section.region, section.length_um, section.area_um2)
    return sizes


def measured_in_neuron(*paths):
    """The same for each SWC or ASC file as Import3d reads it, or for one hoc file."""
    code = "import neuron_cells; neuron_cells.main()"
    printed = run_python(code, *paths, cwd=Path(__file__).parent)[0]
    return json.loads(printed.splitlines()[-1])


def _add(sizes, region, length_um, area_um2):
    for name, size in [(f"{region} length", length_um), (f"{region} area", area_um2)]:
        sizes[name] = sizes.get(name, 0) + size


def _measure_all(h):
    sizes = {}
    sections = list(h.allsec())
    for section in sections:
        region = next((r for r in ["soma", "axon", "spine"] if r in section.name()), "dendrite")
        _add(sizes, region, section.L, sum(segment.area() for segment in section))
        section.nseg *= 9 * (1 + 2 * int(section.L / 200))
        section.insert("pas")
        section.g_pas, section.Ra = PASSIVE["g_pas"], PASSIVE["ra"]
    soma = next(section for section in sections if "soma" in section.name())
    h.finitialize()
    impedance = h.Impedance()
    impedance.loc(0.5, sec=soma)
    impedance.compute(0)
    return sizes | {"resistance": impedance.input(0.5, sec=soma)}


def main():
    from neuron import h

    h.load_file("stdrun.hoc")
    h.load_file("import3d.hoc")
    found = []
    for path in sys.argv[1:]:
        if path.endswith((".hoc", ".nrn")):
            h.load_file(path)
        else:
            reader = h.Import3d_SWC_read() if path.endswith(".swc") else h.Import3d_Neurolucida3()
            reader.input(path)
            h.Import3d_GUI(reader, 0).instantiate(None)
        found.append(_measure_all(h))
        h("forall delete_section()")
    print(f"\n{json.dumps(found)}")
