"""Makes a morphology of live NEURON sections, which it only reads."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from avisim.data.morphology import SOMA, Morphology, Section, Site, spines_among
from avisim.errors import InputError, listed, warn
from avisim.nrn.hoc_stand_ins import HOLDER
from avisim.nrn.pieces import Piece, joints_of, pieces_of
from avisim.nrn.regions import own_name, regions_of
from avisim.nrn.sections import sections_of
from avisim.support.checks import as_instance

_DEFAULT_RA, _DEFAULT_CM = 35.4, 1


def morphology_of(sections: Any, *, name: str = "cell") -> Morphology:
    """Copies the shape of a cell that you built in NEURON, and leaves your model as it is.

    Parameters
    ----------
    sections
        Any section of the cell, or a collection of them, such as `h.allsec()`, a SectionList or a
        hoc array. The whole tree that they belong to is taken.
    name
        What results and reports call the cell.

    Returns
    -------
    Morphology
        The sections under their own names, in µm, with the soma as the root. Their regions are told
        by their names or SectionLists. Channels, synapses, `Ra`, `cm` and `nseg` are not copied,
        and a warning says so if the cell has a membrane of its own.

    Raises
    ------
    InputError
        If the sections belong to two cells, or one has no diameter.

    Examples
    --------
    >>> from neuron import h
    >>> soma, dend = h.Section(name="soma"), h.Section(name="dend")
    >>> soma.L, soma.diam, dend.L, dend.diam = 20, 20, 200, 2
    >>> _ = dend.connect(soma)
    >>> morphology_of(soma)
    <Morphology 'cell': 2 sections, 0 spines, 2513 µm²>
    """
    given = sections_of(sections)
    copy = copy_of(given, as_instance("the name", name, str), name)
    note_biophysics([section for tree in _trees_of(given) for section in tree], name)
    return copy


def note_biophysics(sections: list[Any], subject: object, missing: Iterable[str] = ()) -> None:
    found = {each.name() for section in sections for each in section(0.5)} | {*missing}
    found = {name for name in found if not name.endswith("_ion") and HOLDER not in name}
    segments = [segment for section in sections for segment in section.allseg()]
    found |= {p.hname().partition("[")[0] for each in segments for p in each.point_processes()}
    if found or any(s.Ra != _DEFAULT_RA or x.cm != _DEFAULT_CM for s in sections for x in s):
        names = f" ({listed(sorted(found), 8)})" if found else ""
        warn(
            f"{subject}: only the shape is taken, and not Ra, cm, the leak or any mechanism{names}."
        )


def copy_of(
    given: list[Any],
    name: str,
    subject: object,
    scale: float = 1,
    diam: float | None = None,
    takes_largest: bool = False,
) -> Morphology:
    """Notes start with the `subject`. `scale` and `diam` are those of `read_morphology`.

    Several cells are refused, unless it `takes_largest`.
    """
    tree, regions = _one_cell(given, subject, takes_largest)
    with measuring():
        pieces = pieces_of(tree, subject, scale, diam)
    somata = [piece for piece in pieces if regions.get(piece.source) == "soma"]
    soma = max(somata or pieces, key=lambda piece: piece.points[:, 3].max())
    if not somata:
        warn(f"{subject}: has no soma, so its widest section, {soma.source}, stands for one.")
    (_, root), *others = _from_the_soma(soma, pieces)
    sections = {root.name: replace(root, region="soma")}
    guessed = []
    for source, section in others:
        site = section.parent or SOMA
        parent, region = sections[site.section], regions.get(source)
        if region == "soma" and parent.region != "soma":
            raise InputError(
                f"{source.name()} is a second soma, with {parent.name} between it and "
                f"{soma.source}; give one cell, or rename that section if it is no soma"
            )
        if region is None:
            region = "dendrite" if parent.region == "soma" else parent.region
            guessed.append(f"{section.name} ({region})")
        shift = np.zeros(4)
        if parent.region != "soma" or not source.n3d():
            # NEURON joins sections wherever their points lie, but SWC and drawings do not.
            shift[:3] = (parent.point_at(site.x) - section.points[0])[:3]
        sections[section.name] = replace(section, region=region, points=section.points + shift)
    if guessed:
        warn(
            f"{subject}: the region of {listed(guessed)} is guessed from where they are attached. "
            "To tell it, put them in a SectionList named somatic, axonal or dendritic."
        )
    ordered = tuple(sections.values())
    return Morphology(ordered, spines_among(ordered), name=name)


@contextmanager
def measuring() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        said = str(error).rpartition("hoc_execerror: ")[2].partition(". Setting")[0]
        raise InputError(
            f"NEURON cannot measure the cell ({said}); give every section an L and a diam above 0"
        ) from None


def _trees_of(given: list[Any]) -> list[list[Any]]:
    trees: list[list[Any]] = []
    seen: set[Any] = set()
    for section in given:
        if section not in seen:
            trees.append(section.wholetree())
            seen.update(trees[-1])
    return trees


def _one_cell(
    given: list[Any], subject: object, takes_largest: bool
) -> tuple[list[Any], dict[Any, str]]:
    """The sections of the only tree that has a soma or, if none has, that has branches."""
    trees = _trees_of(given)
    seen = [section for tree in trees for section in tree]
    regions = regions_of(seen)
    cells = [tree for tree in trees if "soma" in map(regions.get, tree)]
    cells = cells or [tree for tree in trees if len(tree) > 1] or trees
    if len(cells) > 1 and takes_largest:
        cells.sort(key=len, reverse=True)
        warn(
            f"{subject}: {len(cells)} cells are not connected to each other, and the first with "
            f"the most sections is taken, that of {cells[0][0].name()}."
        )
    elif len(cells) > 1:
        raise InputError(
            f"{len(cells)} cells are not connected to each other, those of "
            f"{listed([tree[0].name() for tree in cells])}; give one cell, or connect its parts"
        )
    if loose := [
        section.name() for tree in trees if not any(tree is c for c in cells) for section in tree
    ]:
        warn(f"{subject}: what is not connected to the cell is left out: {listed(loose)}.")
    if 1 < len(given) < len(seen):
        warn(f"{subject}: the whole cell is taken, with {len(seen) - len(given)} more sections.")
    return cells[0], regions


def _distinct_names(pieces: list[Piece], soma: Piece) -> dict[Piece, str]:
    names = {piece: own_name(piece.source) for piece in pieces} | {soma: SOMA.section}
    counts = Counter(names.values())
    seen: Counter[str] = Counter()
    for piece, name in names.items():
        if counts[name] > 1 and piece != soma:
            names[piece] = f"{name}#{seen[name]}"
            seen[name] += 1
    return names


def _from_the_soma(soma: Piece, pieces: list[Piece]) -> Iterator[tuple[Any, Section]]:
    """Each copy, after its parent, with its NEURON section. The copies have no true region yet.

    A piece between the soma and NEURON's root is turned around, or cut in two if the way from the
    soma meets it between its ends.
    """
    names, joints = _distinct_names(pieces, soma), joints_of(pieces)
    waiting: list[tuple[Piece, float, Site | None]] = [(soma, 0.0, None)]
    reached = {soma}
    for piece, entry, parent in waiting:
        whole = Section(names[piece], "dendrite", piece.points, parent)
        for end in (1.0, 0.0):
            if end == entry:
                continue
            name = whole.name if end or entry == 1 else f"{whole.name}_back"
            part = whole.between(*sorted([entry, end]))
            yield piece.source, replace(whole, name=name, points=part if end else part[::-1])
            for x, spots in joints[piece].items():
                if min(entry, end) <= x <= max(entry, end):
                    site = Site(name, abs(x - entry) / abs(end - entry))
                    waiting += [(other, at, site) for other, at in spots if other not in reached]
                    reached.update(other for other, _ in spots)
