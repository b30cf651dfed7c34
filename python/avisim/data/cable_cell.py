"""Any cell as plain data: its tree, the mechanisms painted on it, and its synapses."""

import dataclasses
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import cached_property
from typing import ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from avisim.data.mesh import Cable, Place
from avisim.data.morphology import REGIONS
from avisim.errors import InputError, listed
from avisim.nmodl.source import ModFile
from avisim.support.checks import Floats, as_finite, as_number

Where = str | Iterable[str] | None
Value = ArrayLike | None
# What the geometry and NEURON's ions decide, and how a trial starts.
_NOT_PARAMETERS = ("area", "diam", "v_near_rest", "pace_factor")
_OF_IONS = ("_style", "_charge")
# At 1 µF/cm², which the CM channels' densities assume.
PF_PER_UM2 = 0.01
# The values that these lie between, both excluded.
_BOUNDS = {"cm": (0, np.inf), "Ra": (0, np.inf), "v_init": (-1000, 1000), "celsius": (-273, 100)}
_Cell = TypeVar("_Cell", bound="CableCell")


@dataclass(frozen=True, eq=False)
class Tree:
    """`ra` and `cm` hold where the cell's values have no others."""

    cables: Sequence[Cable]
    loops: Sequence[tuple[Place, Place]] = ()
    ra: float = 35.4
    cm: float = 1

    @cached_property
    def first_segments(self) -> list[int]:
        """Of each cable, and then the number of all."""
        return np.cumsum([0, *(cable.nseg for cable in self.cables)]).tolist()

    def segment_at(self, place: Place) -> int:
        nseg = self.cables[place[0]].nseg
        return self.first_segments[place[0]] + min(int(place[1] * nseg), nseg - 1)

    def segments_of(self, cables: Iterable[int]) -> list[int]:
        return [i for cable in cables for i in range(*self.first_segments[cable : cable + 2])]


class PlacedSynapse(NamedTuple):
    name: str
    mechanism: str
    place: Place


class Pointer(NamedTuple):
    """Each end is a variable's name, and the number of its segment or synapse."""

    name: str
    owner: int
    target_name: str
    target: int


class Change(NamedTuple):
    """`places` are segments or synapses. Without them it is for all."""

    name: str
    values: Floats
    places: tuple[int, ...] | None = None
    is_factor: bool = False


def is_of_synapses(name: str) -> bool:
    return "." in name


@dataclass(frozen=True, eq=False, repr=False)
class CableCell:
    """Any cell: a tree of sections, the mechanisms painted on it, and its synapses.

    `nrn.cell_of` copies one from NEURON, `as_cable_cell` makes one of a `CMCell`, and `read_cell`
    opens a stored one. It carries the text of its mod files, and so needs none of your scripts.
    Names and units are NEURON's, as in "gbar_kdr", "ek", "cm" or "celsius". A synapse's parameter
    is named as in "Exp2Syn.tau1". Make one in those ways alone: its constructor, and the fields
    that are not listed here, are internal and may change.

    Attributes
    ----------
    name : str
        What results and reports call the cell.
    """

    _PUBLIC_FIELDS: ClassVar = ("name",)

    name: str
    tree: Tree
    soma: Place
    mod_files: Mapping[str, ModFile]
    painted: dict[str, Sequence[int]]
    placed: Sequence[PlacedSynapse] = ()
    # One value, or one for each segment or synapse, which is NaN where it does not apply.
    given: Mapping[str, Floats] = field(default_factory=dict)
    global_names: frozenset[str] = frozenset()
    pointers: Sequence[Pointer] = ()
    # The C code of a cell that came from a file is compiled only when the user asks.
    is_trusted: bool = True
    # A changed cell keeps its original, so that many variants cost little and run side by side.
    original: "CableCell | None" = None
    changes: tuple[Change, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<CableCell {self.name!r}: {len(self.sections)} sections, {self.n_segments} segments, "
            f"{len(self.painted)} mechanisms, {len(self.placed)} synapses>"
        )

    @property
    def sections(self) -> list[str]:
        """The sections' names, each after its parent's."""
        return [cable.name for cable in self.tree.cables]

    @property
    def n_segments(self) -> int:
        """The number of segments."""
        return self.tree.first_segments[-1]

    @property
    def mechanisms(self) -> list[str]:
        """The names of its channels, ion pools and kinds of synapse."""
        return list(self.mod_files)

    @property
    def synapses(self) -> list[str]:
        """The synapses' names, such as "Exp2Syn[0]"."""
        return [each.name for each in self.placed]

    @property
    def parameters(self) -> list[str]:
        """The names that `value_of`, `replace` and `scale` take."""
        names = {*self.given, "v_init"} - set(_NOT_PARAMETERS)
        return sorted(name for name in names if not name.endswith(_OF_IONS))

    @property
    def capacitance_pf(self) -> float:
        """The capacitance of the whole membrane, in pF."""
        return PF_PER_UM2 * float((self.given["area"] * self.value_of("cm")).sum())

    def value_of(self, name: str, where: Where = None) -> Floats:
        """A parameter's values.

        Parameters
        ----------
        name : str
            One of `parameters`.
        where : str or sequence of str, optional
            Where to look, as for `replace`.

        Returns
        -------
        ndarray
            The value at each of those segments or synapses that has it, in the cell's order. A
            GLOBAL has one value. A `v_init` of NaN means that trials start at rest.
        """
        places = self._places_of(name, where)
        values = values_of(self, name)
        if places is None:
            return values.copy()
        return np.resize(values, self._size_of(name))[list(places)]

    def replace(
        self, values: Mapping[str, Value] | None = None, /, where: Where = None, **more: Value
    ) -> Self:
        """A copy with other values.

        Parameters
        ----------
        values : mapping, optional
            New values by name, for names such as "Exp2Syn.tau1" that cannot be keywords.
        where : str or sequence of str, optional
            A region ("soma", "dendrite", "axon" or "spine"), the name of a section or a synapse,
            a pattern such as "apic*", or several of those. By default it is the whole cell.
        **more
            New values by name. Each is a number, or an array like the one that `value_of` gives.
            With `v_init=None`, trials start at rest.

        Returns
        -------
        CableCell
            The copy. This cell stays as it is.
        """
        return self._changed({**(values or {}), **more}, where, is_factor=False)

    def scale(
        self,
        values: Mapping[str, ArrayLike] | None = None,
        /,
        where: Where = None,
        **more: ArrayLike,
    ) -> Self:
        """A copy with values multiplied, which keeps their gradients.

        Parameters
        ----------
        values : mapping, optional
            Factors by name, for names that cannot be keywords.
        where : str or sequence of str, optional
            Where they apply, as for `replace`.
        **more
            Factors by name.

        Returns
        -------
        CableCell
            The copy. This cell stays as it is.
        """
        return self._changed({**(values or {}), **more}, where, is_factor=True)

    def _changed(self, values: Mapping[str, Value], where: Where, is_factor: bool) -> Self:
        where = _words_of(where)
        changed = with_changes(self, [self._change(*v, where, is_factor) for v in values.items()])
        for name in values.keys() & _BOUNDS.keys():
            _require_possible(changed, name)
        return changed

    def _change(self, name: str, value: Value, where: Where, is_factor: bool) -> Change:
        places = self._places_of(name, where)
        if name == "v_init" and is_factor:
            raise InputError("v_init cannot be scaled; set it with `replace`")
        if name == "v_init" and value is None:
            return Change(name, np.array([np.nan]))
        if value is None:
            raise InputError(f"{name} is None; give a number")
        array = np.array(as_finite(name, value, 1, "", promote=True))
        if len(array) not in (1, n_places := len(places or [0])):
            each = f", or one for each of its {n_places} places" * (n_places > 1)
            raise InputError(f"{name} has {len(array)} values; give one{each}")
        return Change(name, array, None if where is None and len(array) == 1 else places, is_factor)

    def _size_of(self, name: str) -> int:
        return len(self.placed) if is_of_synapses(name) else self.n_segments

    def _places_of(self, name: str, where: Where) -> tuple[int, ...] | None:
        """None for a GLOBAL."""
        wanted = _words_of(where)
        known = (self.original or self)._known_places
        if (name, wanted) not in known:
            known[name, wanted] = self._find_places(name, wanted)
        return known[name, wanted]

    @cached_property
    def _known_places(self) -> dict[tuple[str, tuple[str, ...] | None], tuple[int, ...] | None]:
        return {}

    def _find_places(self, name: str, wanted: tuple[str, ...] | None) -> tuple[int, ...] | None:
        if name not in (known := self.parameters):
            like = get_close_matches(str(name), known, 4, 0.5)
            raise InputError(
                f"{self.name} has no parameter {name!r}; it has "
                f"{listed(dict.fromkeys([*like, *known]), 6)}, which `parameters` and `avisim "
                "inspect` list"
            )
        if name in self.global_names or name == "v_init":
            if wanted is not None:
                raise InputError(f"{name} is one value for the whole cell; leave `where` out")
            return None
        has_it = ~np.isnan(np.resize(self.given[name], self._size_of(name)))
        if wanted is not None:
            has_it &= np.any([self._matches(name, each) for each in wanted], axis=0)
        if not has_it.any():
            raise InputError(f"{self.name} has no {name} in {listed(wanted or ['any place'])}")
        return tuple(np.flatnonzero(has_it).tolist())

    def _matches(self, name: str, word: str) -> list[bool]:
        region = word.removesuffix("s")
        cables = [c.region == region or is_named(c.name, word) for c in self.tree.cables]
        synapses = [is_named(each.name, word) or cables[each.place[0]] for each in self.placed]
        if not any([*cables, *synapses]) and region not in REGIONS:
            raise InputError(
                f"{self.name} has no section, synapse or region {word!r}; it has "
                f"{listed(self.sections, 6)}"
            )
        if is_of_synapses(name):
            return synapses
        return np.repeat(cables, [cable.nseg for cable in self.tree.cables]).tolist()


def parameter_and_where(cell: CableCell, word: str) -> tuple[str, str | None]:
    """Of a word such as gbar_kdr.axon. The name of a synapse's parameter has a dot too."""
    for name in sorted(cell.parameters, key=len, reverse=True):
        if word.startswith(f"{name}."):
            return name, word.removeprefix(f"{name}.")
    return word, None


def is_named(name: str, pattern: str) -> bool:
    # A bracket is part of a name here, and no set of characters.
    return fnmatchcase(name, pattern.replace("[", "[[]"))


def _words_of(where: Where) -> tuple[str, ...] | None:
    if where is None:
        return None
    words = tuple(where) if isinstance(where, Iterable) and not isinstance(where, str) else (where,)
    if not words or not all(isinstance(word, str) for word in words):
        raise InputError(f'`where` is {where!r}; give names, such as "dendrite" or ["soma", "ax*"]')
    return words


def _require_possible(cell: CableCell, name: str) -> None:
    values, (low, high) = values_of(cell, name), _BOUNDS[name]
    for value in values[(values <= low) | (values >= high)][:1]:
        below = f" and below {high}" if np.isfinite(high) else ""
        raise InputError(f"{name} would be {value:g}; keep it above {low}{below}")
    if name == "Ra" and len(values) > 1:
        firsts = cell.tree.first_segments
        if (values != np.repeat(values[firsts[:-1]], np.diff(firsts))).any():
            raise InputError("Ra varies within a section; give one value for each, as in NEURON")


def with_changes(cell: _Cell, changes: Iterable[Change]) -> _Cell:
    return dataclasses.replace(
        cell, original=cell.original or cell, changes=(*cell.changes, *changes)
    )


def flattened(cell: CableCell) -> CableCell:
    """The same cell as an original of its own."""
    names = {*cell.given, *(change.name for change in cell.changes)}
    given = {name: values_of(cell, name) for name in sorted(names)}
    return dataclasses.replace(cell, given=given, original=None, changes=())


def values_of(cell: CableCell, name: str) -> Floats:
    """One, or one for each segment or synapse, after the cell's changes."""
    values = cell.given.get(name, np.array([np.nan]))
    for change in cell.changes:
        if change.name == name:
            places = slice(None) if change.places is None else list(change.places)
            values = np.resize(
                values, len(values) if change.places is None else cell._size_of(name)
            )
            changed = values[places] * change.values if change.is_factor else change.values
            values[places] = np.where(np.isnan(values[places]) & (len(values) > 1), np.nan, changed)
    return values


def place_of(cell: CableCell, site: object) -> Place:
    """Of a section's name and an x along it, as in the NEURON model that the cell came from."""
    if not (isinstance(site, tuple | list) and len(site) == 2):
        raise InputError(f'a site is {site!r}; give a list of pairs, such as [("soma", 0.5)]')
    if site[0] not in cell.sections:
        raise InputError(
            f"{cell.name} has no section {site[0]!r}; it has {listed(cell.sections, 6)}"
        )
    if not 0 <= (x := as_number("x", site[1])) <= 1:
        raise InputError(f"x is {x} on {site[0]}; give a number from 0 to 1")
    index = cell.sections.index(site[0])
    return index, cell.tree.cables[index].from_parent(x)


def digest_of(cell: CableCell) -> str:
    """It is the same for cells that must give the same results."""
    tree = cell.tree
    wiring = [(c.parent, c.nseg, c.g_pas) for c in tree.cables], list(tree.loops), tree.ra, tree.cm
    parts = list(cell.mod_files.values()), {k: list(v) for k, v in cell.painted.items()}
    found = hashlib.sha256(
        repr((wiring, parts, cell.soma, [*cell.placed], [*cell.pointers])).encode()
    )
    for cable in tree.cables:
        found.update(cable.arc_um.tobytes() + cable.diam_um.tobytes())
    for name in sorted({*cell.given, "v_init"}):
        found.update(name.encode() + np.nan_to_num(values_of(cell, name), nan=np.inf).tobytes())
    return found.hexdigest()[:24]
