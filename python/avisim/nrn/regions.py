"""Tells the regions of NEURON sections from their names, and from the lists that hold them."""

import re
from collections.abc import Iterable
from typing import Any

# The first match counts, so that dend_spine is a spine and soma_hillock is axon.
_NAMES = {
    "spine": r"spine(?!less)|neck|head",
    "dendrite": r"^(?!axon).*(dend|apic|basal|tuft|oblique|trunk)",
    "axon": r"axon|hill|iseg|init_?seg|myelin|node|collateral|(?<![a-z])(ais|is|mysa|flut|stin)"
    r"(?![a-z])",
    "soma": r"soma|cell_?body",
}
_LISTS = {
    "spine": "spines?",
    "axon": "axons?|axonal",
    "soma": "soma|somatic",
    "dendrite": "dends?|dendrites?|dendritic|basal|apical",
}
_HOC_OBJECT = 2


def own_name(section: Any) -> str:
    """Without the cell that it belongs to: dend[3] for Pyramid[0].dend[3]."""
    name = str(section.name()).rpartition(".")[2]
    return "section" if name.startswith("__nrnsec_") else name


def regions_of(sections: Iterable[Any]) -> dict[Any, str]:
    """Sections whose region is not told are missing."""
    from neuron import h, hoc

    regions = {}
    owners = {id(h): h}
    for section in sections:
        name = own_name(section).lower()
        if region := next((r for r, words in _NAMES.items() if re.search(words, name)), None):
            regions[section] = region
        elif (cell := section.cell()) is not None:
            owners[hash(cell) if isinstance(cell, hoc.HocObject) else id(cell)] = cell
    for owner in owners.values():
        names = dir(owner)
        for region, words in _LISTS.items():
            for name in filter(re.compile(rf"({words})_?(list|secs)?", re.I).fullmatch, names):
                regions = dict.fromkeys(_listed_in(owner, name), region) | regions
    return regions


def _listed_in(owner: Any, name: str) -> list[Any]:
    from neuron import h, hoc, nrn

    # Asking hoc for a section that has been deleted aborts the process.
    if isinstance(owner, hoc.HocObject) and not _is_object(h, owner, name):
        return []
    value = getattr(owner, name, None)
    members = value if isinstance(value, h.SectionList | list | tuple) else [value]
    return [member for member in members if isinstance(member, nrn.Section)]


def _is_object(h: Any, owner: Any, name: str) -> bool:
    if owner is h:
        return bool(h.name_declared(name) == _HOC_OBJECT)
    # hoc_ac_ is hoc's own variable for handing a number out of a statement.
    kept = h.hoc_ac_
    h.execute(f'hoc_ac_ = name_declared("{name}", 1)', owner)
    kind, h.hoc_ac_ = h.hoc_ac_, kept
    return bool(kind == _HOC_OBJECT)
