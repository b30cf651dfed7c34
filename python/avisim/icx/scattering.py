"""Spreads groups of inputs over a cell, alone or in clusters."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np

from avisim.data.cable_cell import is_named
from avisim.data.morphology import REGIONS, Morphology, Section, Site, Spine
from avisim.errors import InputError, listed
from avisim.icx.cell_shape import CellShape
from avisim.icx.input_groups import InputGroup

_CLUSTER_UM = 10
_ON_A_SPINE = 0.9
# Multiples of this cover the unit interval evenly, however many are taken.
_GOLDEN = (5**0.5 - 1) / 2


class Scatterer:
    """Later groups fill the gaps that earlier ones left, and take the spines with fewest inputs."""

    def __init__(self, morphology: Morphology, own: CellShape | None, on: str, seed: int) -> None:
        self._morphology, self._own = morphology, own
        usual = ["spine"] * (on == "spines") + ["dendrite", "soma"]
        self._usual = next(region for region in usual if morphology.of_region(region))
        offset = seed % 10**6 * 2**0.5
        self._shares: Iterator[float] = ((offset + k * _GOLDEN) % 1 for k in count(1))
        self._turn_of = {spine.name: next(self._shares) for spine in morphology.spines}
        self._n_on: Counter[str] = Counter()

    def synapses_of(self, group: InputGroup) -> list[int]:
        """The cell's own synapses that `where` names, unless it names sections."""
        words = self._words_of(group)
        if not (self._own and words) or any(self._sections_named(word) for word in words):
            return []
        own = self._own
        return [
            number
            for number, (name, _, place) in enumerate(own.cell.placed)
            if any(is_named(name, word) for word in words)
            and self._is_within(own.site_at(place), group)
        ]

    def sites_of(self, group: InputGroup, n_inputs: int) -> list[Site]:
        sizes = np.diff([*range(0, n_inputs, group.cluster), n_inputs]).tolist()
        if not (words := self._words_of(group)):
            given: Any = group.where
            sites = [(self._own or self._morphology).site(*each) for each in given]
            if group.distance_um:
                raise InputError("`where` lists the exact places; leave distance_um out")
            return [sites[i // group.cluster % len(sites)] for i in range(n_inputs)]
        sections = self._sections_of(words)
        spines = [
            spine
            for spine in self._morphology.spines
            if sections.keys() & spine.sections and self._is_within(spine.neck, group)
        ]
        stretches = self._stretches([s for s in sections.values() if s.region != "spine"], group)
        if not (spines or stretches):
            within = " {:g} to {:g} µm from the soma".format(*group.distance_um or (0, 0))
            raise InputError(
                f"{self._morphology.name} has no {' or '.join(words)}"
                f"{within * bool(sections)} to put synapses on; choose another place"
            )
        # Where both were asked for, spines and shafts take turns.
        return [
            site
            for turn, size in enumerate(sizes)
            for site in (
                self._on_a_spine(spines, size)
                if spines and not (stretches and turn % 2)
                else self._on_a_shaft(stretches, size)
            )
        ]

    def _words_of(self, group: InputGroup) -> list[str]:
        """There are none if `where` is a list of sites."""
        where = self._usual if group.where is None else group.where
        given = (
            list(where) if isinstance(where, Sequence) and not isinstance(where, str) else [where]
        )
        if words := [each for each in given if isinstance(each, str)]:
            if len(words) == len(given):
                return words
        elif given and all(isinstance(each, tuple | list) and len(each) == 2 for each in given):
            return []
        raise InputError(
            f'`where` is {where!r:.80}; give names, as in "dendrite", or a list of pairs, as in '
            '[("dend[0]", 0.5)]'
        )

    def _sections_named(self, word: str) -> list[Section]:
        cell, own_names = self._morphology, self._own.own_names if self._own else {}
        of_spines = {n for s in cell.spines if is_named(s.name, word) for n in s.sections}
        return [
            each
            for each in cell.sections
            if each.region == word.removesuffix("s")
            or each.name in of_spines
            or is_named(own_names.get(each.name, each.name), word)
        ]

    def _sections_of(self, words: Sequence[str]) -> dict[str, Section]:
        found = {word: self._sections_named(word) for word in words}
        for word, sections in found.items():
            if not sections and word.removesuffix("s") not in REGIONS:
                names = self._own.cell.sections if self._own else self._morphology.by_name
                raise InputError(
                    f"{self._morphology.name} has no section, spine or synapse {word!r} to put "
                    f"inputs on; it has {listed(names, 6)}"
                )
        return {each.name: each for sections in found.values() for each in sections}

    def _is_within(self, site: Site, group: InputGroup) -> bool:
        least_um, most_um = group.distance_um or (0, np.inf)
        return least_um <= self._morphology.distance_um(site) <= most_um

    def _stretches(
        self, sections: Sequence[Section], group: InputGroup
    ) -> list[tuple[Section, float, float]]:
        """The part of each section that is within the distances, in µm along it."""
        stretches = []
        for section in sections:
            start_um = self._morphology.distance_um(Site(section.name, 0))
            span = np.subtract(group.distance_um or (0, np.inf), start_um)
            if section.region == "soma":
                span[1] = np.inf if span[0] <= 0 else 0
            first, last = span.clip(0, section.length_um).tolist()
            stretches += [(section, first, last)] * (first < last)
        return stretches

    def _on_a_spine(self, spines: Sequence[Spine], size: int) -> list[Site]:
        spine = min(spines, key=lambda each: (self._n_on[each.name], self._turn_of[each.name]))
        sites = spine.sites or [Site(spine.sections[0], _ON_A_SPINE)]
        # Otherwise the first group would get the sites nearest to the neck on every spine.
        first = self._n_on[spine.name] + int(self._turn_of[spine.name] * len(sites))
        self._n_on[spine.name] += size
        return [sites[(first + i) % len(sites)] for i in range(size)]

    def _on_a_shaft(
        self, stretches: Sequence[tuple[Section, float, float]], size: int
    ) -> list[Site]:
        ends_um = np.cumsum([last - first for _, first, last in stretches])
        along_um = next(self._shares) * ends_um[-1]
        section, first, last = stretches[chosen := int(np.searchsorted(ends_um, along_um))]
        if section.region == "soma":
            return [Site(section.name, 0.5)] * size
        half_um = min(_CLUSTER_UM, last - first) / 2 * (size > 1)
        middle_um = np.clip(last - ends_um[chosen] + along_um, first + half_um, last - half_um)
        places_um = middle_um + half_um * ((2 * np.arange(size) + 1) / size - 1)
        return [Site(section.name, x) for x in (places_um / section.length_um).tolist()]
