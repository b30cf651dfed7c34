"""The parametric spiny cell, and spines on any cell."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from avisim import _core
from avisim.data.morphology import Morphology, Section, Site, Spine, cylinder
from avisim.errors import InputError
from avisim.icx.settings import Settings, as_settings
from avisim.support.checks import Floats, as_instance, as_positive, as_whole

_MOST_SPINES = 100_000
# The dendrites fan out over this angle, which matters only in drawings.
_FAN_RADIANS = 2.4


def spiny_cell(preset: Settings | str = "ampa_spine", **changes: Any) -> Morphology:
    """The cell of Gorman et al. (2021), which is also the hoc template AviSpinyCell.

    Parameters
    ----------
    preset : Settings or str
        The settings, or the name of a preset. The sizes, the counts, `jitter` and `seed` apply.
    **changes
        New values for any fields of the `Settings`, by name.

    Returns
    -------
    Morphology
        The synthetic cell, whose sections are "soma", "dend[N]" and "spine[N]".

    Examples
    --------
    >>> spiny_cell(n_spines=12, n_soma_spines=0, jitter=0)
    <Morphology 'synthetic ICx cell': 18 sections, 12 spines, 9173 µm²>
    """
    settings = as_settings(preset, **changes)
    (_, _, *soma_size), *rest = _core.spiny_cylinders(settings)
    dendrites, spines = rest[: settings.n_dendrites], rest[settings.n_dendrites :]
    soma = Section("soma", "soma", cylinder(np.zeros(3), np.array([1.0, 0, 0]), *soma_size))
    sections = [soma]
    ends = [x for _, x, _, _ in dendrites]
    for number, (_, x, length, diam) in enumerate(dendrites):
        share = (ends[:number].count(x) + 0.5) / ends.count(x) - 0.5
        angle = _FAN_RADIANS * share + (0 if x else math.pi)
        points = cylinder(
            soma.point_at(x), np.array([math.cos(angle), math.sin(angle), 0]), length, diam
        )
        sections.append(Section(f"dend[{number}]", "dendrite", points, Site("soma", x)))
    necks = [Site(sections[parent].name, x) for parent, x, _, _ in spines]
    bare = Morphology(tuple(sections), name="synthetic ICx cell")
    return _with_spines(bare, necks, [spine[2:] for spine in spines])


def add_spines(
    morphology: Morphology,
    *,
    per_um: float | None = None,
    at: Iterable[tuple[str, float]] = (),
    length: float = 20,
    diam: float = 0.5,
    jitter: float = 0,
    seed: int = 0,
) -> Morphology:
    """A copy with cylindrical spines, evenly spaced along the dendrites and `at` (section, x).

    Parameters
    ----------
    morphology : Morphology
        The cell, which stays as it is.
    per_um : float, optional
        How many spines to add for each µm of dendrite. Give this, `at` or both.
    at : iterable of (str, float)
        Places for single spines, each as a section's name and a share of its length from 0 to 1.
    length, diam : float
        The mean size of a spine, in µm.
    jitter : float
        The fraction, up to 0.9, by which a spine's length and diameter may differ from the mean.
    seed : int
        The seed of those differences.

    Returns
    -------
    Morphology
        The cell with the new spines, which come last in its `spines`.

    Examples
    --------
    >>> cell = add_spines(spiny_cell(n_spines=0, n_soma_spines=0), per_um=0.1)
    >>> len(cell.spines)
    50
    """
    necks = [as_instance("the morphology", morphology, Morphology).site(*site) for site in at]
    if per_um is not None:
        dendrites = morphology.of_region("dendrite")
        wanted = as_positive("per_um", per_um) * sum(each.length_um for each in dendrites)
        necks += evenly_along(
            dendrites, as_whole("the number of spines", round(wanted), 1, _MOST_SPINES)
        )
    if not necks:
        raise InputError("no spines were asked for; give per_um or at")
    sizes = Settings(spine_length=length, spine_diam=diam, jitter=jitter, seed=seed)
    return _with_spines(
        morphology, necks, _core.spine_sizes(sizes, len(morphology.spines), len(necks))
    )


def evenly_along(sections: Sequence[Section], n: int) -> list[Site]:
    """Each site is in the middle of an equal share of the sections' length."""
    ends_um = np.cumsum([section.length_um for section in sections])
    sites = []
    for along_um in (np.arange(n) + 0.5) * ends_um[-1] / n:
        place = int(np.searchsorted(ends_um, along_um))
        x = 1 - (ends_um[place] - along_um) / sections[place].length_um
        sites.append(Site(sections[place].name, max(float(x), 0.0)))
    return sites


def spine_names(morphology: Morphology, n: int) -> list[str]:
    taken = {*morphology.by_name, *(spine.name for spine in morphology.spines)}
    names = (f"spine[{number}]" for number in range(len(taken) + n))
    return [name for name in names if name not in taken][:n]


def outward(section: Section, x: float, side: int) -> Floats:
    """A direction across the section, to its left or right as it is drawn."""
    along = section.point_at(min(x + 0.01, 1)) - section.point_at(max(x - 0.01, 0))
    across = np.array([-along[1], along[0], 0])
    return (-1) ** side * (across if np.linalg.norm(across) > 1e-9 else np.array([0.0, 1, 0]))


def _with_spines(
    morphology: Morphology, necks: Sequence[Site], sizes: Sequence[Sequence[float]]
) -> Morphology:
    sections, spines = list(morphology.sections), list(morphology.spines)
    for name, neck, size in zip(spine_names(morphology, len(necks)), necks, sizes, strict=True):
        parent = morphology.by_name[neck.section]
        points = cylinder(parent.point_at(neck.x), outward(parent, neck.x, len(spines)), *size)
        sections.append(Section(name, "spine", points, neck))
        spines.append(Spine(name, neck, (name,)))
    return dataclasses.replace(morphology, sections=tuple(sections), spines=tuple(spines))
