"""Where each tone's synapses go."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from avisim.data.morphology import SOMA, Morphology, Site, Spine
from avisim.errors import InputError
from avisim.icx.cell import add_spines, spiny_cell
from avisim.icx.settings import Settings
from avisim.icx.toric import ToricSpine, with_spines_replaced
from avisim.support.checks import as_positive, as_whole

_DENDRITES_PER_TONE = 2
_SPINES_PER_TONE = 6
_SYNAPSES_PER_SPINE = 2
# The authors' spines for each tone: the first three take synapses at 0.5, and the rest at 0.9.
_AUTHORS_SPINES = [(15, 20, 25, 14, 19, 24), (17, 22, 27, 16, 21, 26)]
_AUTHORS_PLACES = (0.5, 0.9)
# On other cells, synapses lie as far from the soma as the nearer of the authors' do.
_DISTANCE_UM = 50
_USUAL_SPACING_UM = 10
_SPINE_SPACING_UM = 5


class Synapse(NamedTuple):
    """An input at a place on the cell.

    Parameters
    ----------
    section : str
        The name of the section that it is on.
    x : float
        Where it is, from 0 at the section's parent to 1 at its far end.
    tone : int
        Which of the settings' `tones_khz` it prefers, counted from 0. In a result, an input that
        prefers none has the number of its `InputGroup` here.
    scale : float
        Its weight, as a multiple of the settings' `weight`.
    """

    section: str
    x: float
    tone: int
    scale: float = 1.0


class Placement(NamedTuple):
    morphology: Morphology
    synapses: tuple[Synapse, ...]
    description: str


def place_synapses(
    settings: Settings, given: Morphology | None, toric: ToricSpine | None
) -> Placement:
    cell = given or spiny_cell(settings)
    usual = Settings()
    as_authors = given is None and all(
        getattr(settings, name) == getattr(usual, name) for name in ["n_dendrites", "n_spines"]
    )
    as_authors &= len(settings.tones_khz) == len(_AUTHORS_SPINES)
    if settings.on == "spines":
        return _on_spines(cell, settings, as_authors, toric)
    if toric:
        raise InputError("toric spines need synapses on spines; set on=spines")
    if as_authors:
        sites = [_pair_on(cell, f"dend[{i}]", _AUTHORS_PLACES, settings) for i in range(4)]
        units = [(i // _DENDRITES_PER_TONE, each) for i, each in enumerate(sites)]
    else:
        spacing_um = _USUAL_SPACING_UM if settings.spacing_um is None else settings.spacing_um
        units = [
            (_tone_of(i, settings), [_toward_soma(cell, site, spacing_um), site])
            for i, site in enumerate(_equidistant_sites(cell, settings, spacing_um))
        ]
    synapses = _synapses_at(units, settings)
    return Placement(cell, synapses, _described(cell, synapses, "dendrites"))


def _on_spines(
    cell: Morphology, settings: Settings, as_authors: bool, toric: ToricSpine | None
) -> Placement:
    n_tones = len(settings.tones_khz)
    wanted, what = _SPINES_PER_TONE * n_tones, "spines"
    if as_authors:
        chosen = [
            (tone, cell.spines[number], _AUTHORS_PLACES[2 * i // len(numbers)])
            for tone, numbers in enumerate(_AUTHORS_SPINES)
            for i, number in enumerate(numbers)
        ]
    else:
        if len(cell.spines) >= n_tones:
            distance_um = _usual_distance_um(cell, 0)
            spines = sorted(cell.spines, key=lambda s: abs(cell.distance_um(s.neck) - distance_um))
            spines = spines[: min(wanted, len(spines) // n_tones * n_tones)]
        else:
            cell, what = _with_added_spines(cell, settings), "spines that were added for them"
            spines = list(cell.spines[-wanted:])
        chosen = [
            (_tone_of(i, settings), spine, _AUTHORS_PLACES[i // n_tones % 2])
            for i, spine in enumerate(spines)
        ]
    if toric:
        cell = with_spines_replaced(cell, [spine for _, spine, _ in chosen], toric)
        what = f"toric spines ({toric.name})"
    by_name = {spine.name: spine for spine in cell.spines}
    units = [(tone, _sites_on(cell, by_name[spine.name], x, settings)) for tone, spine, x in chosen]
    synapses = _synapses_at(units, settings)
    return Placement(cell, synapses, _described(cell, synapses, what))


def _sites_on(cell: Morphology, spine: Spine, x: float, settings: Settings) -> Sequence[Site]:
    return spine.sites or _pair_on(cell, spine.sections[0], (x, x), settings)


def _pair_on(
    cell: Morphology, name: str, places: Sequence[float], settings: Settings
) -> list[Site]:
    if settings.spacing_um is not None:
        length_um = cell.by_name[name].length_um
        if settings.spacing_um > length_um:
            raise InputError(
                f"spacing_um is {settings.spacing_um:g}, but {name} is {length_um:.1f} µm long; "
                "give less"
            )
        half = settings.spacing_um / length_um / 2
        places = 0.5 - half, 0.5 + half
    return [Site(name, x) for x in places]


def _synapses_at(
    units: Sequence[tuple[int, Sequence[Site]]], settings: Settings
) -> tuple[Synapse, ...]:
    """A spine or a dendrite has the same total weight, however many sites share it."""
    step, n_tones = settings.arrangement == "mixed", len(settings.tones_khz)
    return tuple(
        Synapse(*site, (tone + step * i) % n_tones, _SYNAPSES_PER_SPINE / len(sites))
        for tone, sites in units
        for i, site in enumerate(sites)
    )


def _tone_of(place: int, settings: Settings) -> int:
    """The tones take turns in the order 0, 1, 1, 0, so that none always gets the better site."""
    turn, tone = divmod(place, len(settings.tones_khz))
    return len(settings.tones_khz) - 1 - tone if turn % 2 else tone


def _usual_distance_um(cell: Morphology, spacing_um: float) -> float:
    dendrites = cell.of_region("dendrite")
    if not dendrites:
        raise InputError(f"{cell.name} has no dendrite; give the synapses' places yourself")
    longest_um = max(cell.distance_um(Site(each.name, 1.0)) for each in dendrites)
    return min(max(min(_DISTANCE_UM, longest_um / 2), 1.1 * spacing_um), longest_um)


def _equidistant_sites(cell: Morphology, settings: Settings, spacing_um: float) -> list[Site]:
    """Sites at one distance from the soma: the thickest of each tree in turn, reused if too few."""
    distance_um = _usual_distance_um(cell, spacing_um)
    if settings.spacing_um and spacing_um > distance_um:
        raise InputError(
            f"spacing_um is {spacing_um:g}, but no dendrite passes {distance_um:.0f} µm; give less"
        )
    crossings = []
    for section in cell.of_region("dendrite"):
        x = (distance_um - cell.distance_um(Site(section.name, 0.0))) / section.length_um
        if 0 < x <= 1 + 1e-9:
            crossings.append((section.point_at(x)[3], Site(section.name, min(x, 1.0))))
    by_tree: dict[str, list[Site]] = {}
    for _, site in sorted(crossings, key=lambda crossing: -crossing[0]):
        by_tree.setdefault(list(cell.path_of(site))[-2].section, []).append(site)
    sites = [site for turn in zip_longest(*by_tree.values()) for site in turn if site]
    n_tones = len(settings.tones_khz)
    wanted = _DENDRITES_PER_TONE * n_tones
    if len(sites) >= wanted:
        return sites[:wanted]
    # Each tone then keeps to one branch, as far as there are branches.
    return [sites[_tone_of(i, settings) % len(sites)] for i in range(wanted)]


def _toward_soma(cell: Morphology, site: Site, by_um: float) -> Site:
    for name, x in cell.path_of(site):
        length_um = cell.by_name[name].length_um
        if by_um <= x * length_um or name == SOMA.section:
            break
        by_um -= x * length_um
    return SOMA if name == SOMA.section else Site(name, max(x - by_um / length_um, 0.0))


def _with_added_spines(cell: Morphology, settings: Settings) -> Morphology:
    """The spines are ordered so that `_tone_of` gives each tone those of its own dendrites."""
    sites = _equidistant_sites(cell, settings.replace(spacing_um=None), 0)
    rows = range(_SPINES_PER_TONE // _DENDRITES_PER_TONE)
    necks = [_toward_soma(cell, site, row * _SPINE_SPACING_UM) for row in rows for site in sites]
    sizes = {
        "length": settings.spine_length,
        "diam": settings.spine_diam,
        "jitter": settings.jitter,
    }
    return add_spines(cell, at=necks, seed=settings.seed, per_um=None, **sizes)


def _described(cell: Morphology, synapses: Sequence[Synapse], what: str) -> str:
    distances_um = [cell.distance_um(Site(*synapse[:2])) for synapse in synapses]
    groups = []
    for tone in sorted({synapse.tone for synapse in synapses}):
        names = dict.fromkeys(s.section.partition(".")[0] for s in synapses if s.tone == tone)
        groups.append(f"tone {tone + 1} on {', '.join(names)}")
    return (
        f"{len(synapses)} synapses on {what}, {min(distances_um):.0f} to {max(distances_um):.0f} "
        f"µm from the soma: {'; '.join(groups)}."
    )


def given_placement(cell: Morphology, synapses: Sequence[Synapse], n_tones: int) -> Placement:
    checked = []
    for fields in synapses:
        synapse = Synapse(*fields)
        site = cell.site(synapse.section, synapse.x)
        tone = as_whole("a synapse's tone", synapse.tone, 0, n_tones - 1)
        checked.append(Synapse(*site, tone, as_positive("a synapse's scale", synapse.scale)))
    if not checked:
        raise InputError("there are no synapses; give some, or leave them to be placed")
    return Placement(cell, tuple(checked), _described(cell, checked, "the given sections"))
