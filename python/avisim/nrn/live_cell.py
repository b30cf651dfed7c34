"""Copies a live NEURON cell with its mechanisms, which it only reads."""

import dataclasses
import re
import sys
from collections import Counter
from typing import Any

import numpy as np

from avisim import _core
from avisim.data.cable_cell import CableCell, PlacedSynapse, Tree
from avisim.data.mesh import Cable, Place
from avisim.errors import InputError, listed, warn
from avisim.nmodl.equations import equations_of
from avisim.nmodl.source import ModFile
from avisim.nrn.mod_files import mod_file_of
from avisim.nrn.pointers import pointers_in, with_outside_pointers
from avisim.nrn.regions import own_name, regions_of
from avisim.nrn.sections import is_segment
from avisim.nrn.variables import ASSIGNED, GLOBAL, PARAMETER, read_variable, variables_of
from avisim.support import limits
from avisim.support.checks import Floats, as_instance, as_number

# The bits of ion_style by which finitialize sets the concentrations, and the reversal potential.
_SETS_CONCENTRATIONS, _SETS_REVERSAL = 0o4, 0o40
_NEURONS_ELECTRODES = ("IClamp", "SEClamp", "VClamp", "OClamp")
# What a half of a gap junction calls the voltage that a ParallelContext sends it.
_OTHER_VOLTAGE = re.compile(r"v_?(gap|pre|peer|other|neighbou?r)", re.I)


def cell_of(soma: Any, *, v_init: float | None = None, name: str = "cell") -> CableCell:
    """Copies a cell that you built in NEURON, with its mechanisms, and leaves your model as it is.

    Parameters
    ----------
    soma : NEURON segment
        Where the current goes in and spikes are detected, such as `soma(0.5)`. The whole tree that
        it belongs to is taken.
    v_init : float, optional
        Each trial starts as after `finitialize(v_init)`, in mV. By default it starts at rest.
    name : str
        What results and reports call the cell.

    Returns
    -------
    CableCell
        The sections with their segments, each mechanism with its values, GLOBALs and mod file, the
        ions, the synapses and `celsius`. Electrodes and NetCons are left out, with a note.

    Raises
    ------
    InputError
        If the cell has `extracellular`, a gap junction, `rxd`, or a value that is not finite.

    Examples
    --------
    >>> from neuron import h
    >>> soma = h.Section(name="soma")
    >>> soma.L = soma.diam = 20
    >>> _ = soma.insert("hh")
    >>> cell_of(soma(0.5), v_init=-65)
    <CableCell 'cell': 1 sections, 1 segments, 1 mechanisms, 0 synapses>
    """
    from neuron import h, nrn

    soma = soma(0.5) if isinstance(soma, nrn.Section) else soma
    if not is_segment(soma):
        raise InputError(f"{soma!r} is not a NEURON segment; give one, such as soma(0.5)")
    copy = _Copy(h, soma, as_instance("the name", name, str))
    if v_init is not None:
        if not abs(start_mv := as_number("v_init", v_init)) < 1000:
            raise InputError(f"v_init is {v_init}; give a voltage in mV, such as -70")
        copy.set_global("v_init", start_mv)
    return copy.cell()


class _Copy:
    def __init__(self, h: Any, soma: Any, name: str) -> None:
        self.h, self.soma, self.name = h, soma, name
        # Each comes after its parent.
        self.sections = [h.SectionRef(sec=soma.sec).root]
        for section in self.sections:
            self.sections += reversed(section.children())
        self.numbers = {section: number for number, section in enumerate(self.sections)}
        limits.ACTIVE_SEGMENTS.require(sum(section.nseg for section in self.sections))
        self.cables: list[Cable] = []
        self._add_cables()
        self.segments = [
            segment for s in self.sections for segment in list(s)[:: -1 if _is_reversed(s) else 1]
        ]
        self.mod_files: dict[str, ModFile] = {}
        self.values: dict[str, Floats] = {}
        self.global_names: set[str] = set()

    def _add_cables(self) -> None:
        regions = regions_of(self.sections)
        regions.setdefault(self.soma.sec, "soma")
        counts, seen = Counter(map(own_name, self.sections)), Counter[str]()
        for section in self.sections:
            parent = self.place_of(section.parentseg()) if self.cables else (0, 0.0)
            above = self.cables[parent[0]].region if self.cables else "soma"
            region = regions.get(section, "dendrite" if above == "soma" else above)
            seen[name := own_name(section)] += 1
            name += f"#{seen[name] - 1}" * (counts[name] > 1)
            self.cables.append(_cable_of(section, name, region, parent))

    def place_of(self, segment: Any) -> Place:
        number = self.numbers[segment.sec]
        return number, self.cables[number].from_parent(segment.x)

    def set_global(self, name: str, value: float) -> None:
        self.values[name] = np.array([value], float)
        self.global_names.add(name)

    def _set(self, name: str, places: list[int], values: list[float], size: int) -> None:
        if not np.isfinite(values).all():
            raise InputError(f"{self.name} has a {name} that is not finite; set it to a number")
        self.values[name] = np.full(size, np.nan)
        self.values[name][places] = values

    def _set_range(self, name: str, places: list[int]) -> None:
        values = [read_variable(self.segments[i], name) for i in places]
        self._set(name, places, values, len(self.segments))

    def cell(self) -> CableCell:
        tree, everywhere = Tree(self.cables), list(range(len(self.segments)))
        self._set("area", everywhere, [each.area() for each in self.segments], len(everywhere))
        self._set("Ra", everywhere, [each.sec.Ra for each in self.segments], len(everywhere))
        for name in ("diam", "cm"):
            self._set_range(name, everywhere)
        self.set_global("celsius", self.h.celsius)
        painted, synapses = self._copy_painted(tree), self._synapses()
        cell = CableCell(
            self.name,
            tree,
            self.place_of(self.soma),
            self.mod_files,
            painted,
            self._copy_synapses(synapses),
            self.values,
            frozenset(self.global_names),
        )
        return dataclasses.replace(cell, pointers=pointers_in(cell, self.segments, synapses))

    def _copy_painted(self, tree: Tree) -> dict[str, Any]:
        painted: dict[str, Any] = {}
        for number, section in enumerate(self.sections):
            for mechanism in section(0.5):
                painted.setdefault(mechanism.name(), []).append(number)
        self._refuse_coupling(painted)
        for name in [name for name in painted if name.endswith("_ion")]:
            self._copy_ion(name.removesuffix("_ion"), painted.pop(name), tree)
        for name, cables in painted.items():
            for variable in self._parameters_of(name, False):
                self._set_range(variable, tree.segments_of(cables))
        return painted

    def _copy_synapses(self, synapses: list[Any]) -> list[PlacedSynapse]:
        placed = [
            PlacedSynapse(s.hname(), _kind_of(s), self.place_of(s.get_segment())) for s in synapses
        ]
        for kind in dict.fromkeys(each.mechanism for each in placed):
            places = [i for i, each in enumerate(placed) if each.mechanism == kind]
            for variable in self._parameters_of(kind, True):
                values = [read_variable(synapses[i], variable) for i in places]
                self._set(f"{kind}.{variable}", places, values, len(placed))
        return placed

    def _refuse_coupling(self, painted: dict[str, Any]) -> None:
        if "extracellular" in painted:
            raise InputError(
                f"{self.name} has the mechanism extracellular, which avisim cannot run; uninsert it"
            )
        if self.h.List("LinearMechanism").count():
            raise InputError(
                f"the model of {self.name} has a LinearMechanism, such as a gap junction or a "
                "closed loop, which cannot be copied; delete it first"
            )
        species = getattr(sys.modules.get("neuron.rxd.species"), "_all_species", ())
        if any(reference() is not None for reference in species):
            raise InputError(
                f"the model of {self.name} has rxd species, which cannot be copied; write their "
                "reactions as a mod file"
            )
        # Merely calling psection imports rxd, which has handlers of its own.
        of_rxd = [
            value
            for value in getattr(sys.modules.get("neuron.rxd.rxd"), "__dict__", {}).values()
            if isinstance(value, self.h.FInitializeHandler)
        ]
        if self.h.List("FInitializeHandler").count() > len(of_rxd):
            warn(
                f"{self.name}: an FInitializeHandler is not copied. If it sets values, call "
                "finitialize once before you copy the cell."
            )

    def _copy_ion(self, ion: str, cables: list[int], tree: Tree) -> None:
        whole = f"{ion}_ion"
        styles = {cable: int(self.h.ion_style(whole, sec=self.sections[cable])) for cable in cables}
        by_segment = [styles[cable] for cable in cables for _ in range(self.cables[cable].nseg)]
        self._set(
            f"{ion}_style",
            tree.segments_of(cables),
            list(map(float, by_segment)),
            len(self.segments),
        )
        self.set_global(f"{ion}_charge", self.h.ion_charge(whole))
        names = {
            f"{ion}i": _SETS_CONCENTRATIONS,
            f"{ion}o": _SETS_CONCENTRATIONS,
            f"e{ion}": _SETS_REVERSAL,
        }
        for name, bit in names.items():
            if own := [cable for cable in cables if not styles[cable] & bit]:
                self._set_range(name, tree.segments_of(own))
            if bit == _SETS_CONCENTRATIONS and len(own) < len(cables):
                self.set_global(f"{name}0_{whole}", getattr(self.h, f"{name}0_{whole}"))

    def _parameters_of(self, name: str, is_point: bool) -> list[str]:
        """Copies its GLOBALs, and returns its range variables that are not computed."""
        mod = self.mod_files[name] = mod_file_of(name, is_point)
        found = equations_of(mod) if mod.text else None
        used = found.parameters if found else _core.usual_values(name)

        def stored_as(variable: str) -> str:
            return f"{name}.{variable.replace(f'_{name}', '')}" if is_point else variable

        def matters(variable: str) -> bool:
            return stored_as(variable) in used or bool(found and found.obstacle)

        for variable in filter(matters, variables_of(name, GLOBAL)):
            if variable != f"usetable_{name}" and np.isfinite(
                value := read_variable(self.h, variable)
            ):
                self.set_global(stored_as(variable), value)
        # NEURON computes most ASSIGNED variables, and may have left anything in them.
        set_by_user = [each for each in variables_of(name, ASSIGNED) if found and matters(each)]
        if found and found.obstacle:
            set_by_user = [
                each for each in set_by_user if not mod.assigns(each.removesuffix(f"_{name}"))
            ]
        return [*variables_of(name, PARAMETER), *set_by_user]

    def _synapses(self) -> list[Any]:
        found = [
            p for section in self.sections for s in section.allseg() for p in s.point_processes()
        ]
        found = list({p.hname(): p for p in found if p.get_segment().sec in self.numbers}.values())
        mods = {kind: mod_file_of(kind, True) for kind in set(map(_kind_of, found))}
        for kind in filter(lambda kind: _is_half_a_gap(mods[kind]), mods):
            raise InputError(
                f"{self.name} has a {kind}, which is half of a gap junction with another cell; "
                "delete it first"
            )
        left_out = [each for each in found if not _is_synapse(mods[_kind_of(each)])]
        if left_out:
            names = listed([each.hname() for each in left_out])
            warn(f"{self.name}: its electrodes and recorders are left out: {names}.")
        synapses = [each for each in found if _is_synapse(mods[_kind_of(each)])]
        if driven := with_outside_pointers(synapses, mods, self.segments):
            warn(
                f"{self.name}: synapses that a POINTER drives from outside it are left out: "
                f"{listed(driven)}."
            )
        self._note_netcons({each.hname() for each in synapses})
        synapses = [each for each in synapses if each.hname() not in driven]
        return sorted(synapses, key=lambda each: (_kind_of(each), self.h.object_id(each, 1)))

    def _note_netcons(self, synapse_names: set[str]) -> None:
        def touches_cell(netcon: Any) -> bool:
            target, source = netcon.syn(), netcon.preseg()
            arrives = target is not None and target.hname() in synapse_names
            return arrives or (source is not None and source.sec in self.numbers)

        if count := sum(map(touches_cell, self.h.List("NetCon"))):
            warn(
                f"{self.name}: its NetCons are left out ({count}). `simulate` takes spikes as "
                "`inputs`."
            )


def _kind_of(point_process: Any) -> str:
    return str(point_process.hname().partition("[")[0])


def _is_half_a_gap(mod: ModFile) -> bool:
    if not mod.text or mod.has("NET_RECEIVE") or mod.has("POINTER"):
        return False
    names = [*variables_of(mod.name, PARAMETER), *variables_of(mod.name, ASSIGNED)]
    return any(_OTHER_VOLTAGE.fullmatch(name) and not mod.assigns(name) for name in names)


def _is_synapse(mod: ModFile) -> bool:
    if not mod.text:
        return True
    is_electrode = mod.has("ELECTRODE_CURRENT") and not mod.has("NET_RECEIVE")
    acts = any(map(mod.has, ["NONSPECIFIC_CURRENT", "ELECTRODE_CURRENT", "WRITE", "POINTER"]))
    return acts and not is_electrode and mod.name not in (*_NEURONS_ELECTRODES, "AviSTRF")


def _is_reversed(section: Any) -> bool:
    return bool(section.parentseg() is not None and section.orientation())


def _cable_of(section: Any, name: str, region: str, parent: Place) -> Cable:
    """Points run from the connected end, as NEURON lists them too."""
    if section.n3d() > 1:
        columns = [section.x3d, section.y3d, section.z3d, section.diam3d, section.arc3d]
        table = np.array([[of(i) for of in columns] for i in range(section.n3d())])
        points, arc_um = table[:, :4], table[:, 4].copy()
    else:
        diams = [segment.diam for segment in section][:: -1 if _is_reversed(section) else 1]
        arc_um = np.repeat(np.linspace(0, section.L, section.nseg + 1), 2)[1:-1]
        points = np.column_stack([arc_um, 0 * arc_um, 0 * arc_um, np.repeat(diams, 2)])
    if not (np.isfinite(points).all() and arc_um[-1] > 0 and points[:, 3].min() > 0):
        raise InputError(f"{section.name()} has no length, or a diameter of 0; set its L and diam")
    diam_um, shape = points[:, 3].copy(), (section.n3d() <= 1, _is_reversed(section))
    return Cable(name, region, points, arc_um, diam_um, parent, section.nseg, 0, *shape)
