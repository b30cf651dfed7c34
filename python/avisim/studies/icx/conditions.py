"""The cells of the ICx study."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from avisim.icx.settings import PRESETS, Settings
from avisim.icx.toric import ToricSpine

SPINE_PRESETS = {"ampa": "ampa_spine", "nmda": "nmda_spine"}
REGIONAL_LEAKS = ("g_pas_soma", "g_pas_dendrite", "g_pas_spine")
# The paper's ranges. It gives none for the rate, or for the weight: a factor on the preset's.
_FACTORS = {
    "spine_diam": (0.1, 0.15, 0.2, 0.3, 0.4),
    "dendrite_diam": (4, 6, 9, 14, 20),
    "weight": (0.003, 0.01, 0.03, 0.1, 0.3, 1, 3),
    "drive_hz": (25, 50, 100, 250, 500),
    "g_pas": (0.0001, 0.0003, 0.001, 0.003, 0.01),
    **dict.fromkeys(REGIONAL_LEAKS, (0.0001, 0.001, 0.01)),
    "spine_length": (2, 10, 30, 80),
    "dendrite_length": (50, 150, 300),
    "soma_size": (10, 20, 30),
}
# The middle of the paper's range, since it avoids spines that are extreme in length and diameter.
_MIDDLE_SPINE_DIAM_UM = 0.25
_TONE_GAPS_KHZ = (0.5, 1, 1.5, 2, 3)
_LAYOUTS: dict[str, tuple[str, dict[str, object]]] = {
    "dendrites, 10 µm apart": ("ampa_dendrite", {"spacing_um": 10}),
    "dendrites, 80 µm apart": ("ampa_dendrite", {"spacing_um": 80}),
    "spines, AMPA": ("ampa_spine", {}),
    "spines, NMDA": ("nmda_spine", {}),
}
# In the presets an input hears the other tone 88% or 98% as well as its own, so that clustering
# hardly changes what a branch receives. With this tuning it hears under 1%.
NARROW_TUNING_KHZ = 0.3
CLOSED, OPENED = "loops closed", "loops open"
EQUAL_VOLUME = "cylinder of equal volume"


@dataclass(frozen=True)
class Condition:
    """`labels` are the first columns of its row in the `table`."""

    table: str
    labels: Mapping[str, str | float]
    preset: str
    changes: Mapping[str, object] = field(default_factory=dict)
    toric: ToricSpine | None = None


def conditions(spines: Sequence[ToricSpine], quick: bool) -> Iterator[Condition]:
    for spine in spines:
        for shape, variant in _shapes_of(spine).items():
            for synapse, preset in SPINE_PRESETS.items():
                labels = {"spine": spine.name, "shape": shape, "synapse": synapse}
                yield Condition("toric", labels, preset, toric=variant)
    for preset in PRESETS:
        yield Condition("presets", {"preset": preset}, preset)
        for gap in _TONE_GAPS_KHZ[:: 4 if quick else 1]:
            tones = {"tones_khz": (5 - gap / 2, 5 + gap / 2)}
            yield Condition("tone_spacing", {"preset": preset, "gap_khz": gap}, preset, tones)
    yield from _factors(quick)
    yield from _clusterings()


def _shapes_of(spine: ToricSpine) -> dict[str, ToricSpine]:
    usual = Settings()
    return {
        CLOSED: spine,
        OPENED: spine.opened(),
        f"cylinder {usual.spine_diam:g} µm wide": spine.as_cylinder(diam=usual.spine_diam),
        f"cylinder {usual.spine_length:g} µm long": spine.as_cylinder(length=usual.spine_length),
        EQUAL_VOLUME: spine.as_cylinder(),
    }


def _factors(quick: bool) -> Iterator[Condition]:
    for synapse, preset in SPINE_PRESETS.items():
        for factor, values in _FACTORS.items():
            few = values[::2] if factor == "weight" else (values[0], values[-1])
            for value in few if quick else values:
                labels: dict[str, str | float] = {
                    "synapse": synapse,
                    "factor": factor,
                    "value": value,
                }
                yield Condition("factors", labels, preset, _changes_for(factor, value, preset))


def _changes_for(factor: str, value: float, preset: str) -> dict[str, object]:
    special: dict[str, dict[str, object]] = {
        "weight": {"weight": value * Settings.preset(preset).weight},
        # The spine presets' inputs stay, so that one thing changes at a time.
        "dendrite_diam": {"dendrite_diam": value, "on": "dendrites"},
        "spine_length": {"spine_length": value, "spine_diam": _MIDDLE_SPINE_DIAM_UM},
        "soma_size": {"soma_length": value, "soma_diam": value},
    }
    return special.get(factor, {factor: value})


def _clusterings() -> Iterator[Condition]:
    for narrow in (False, True):
        for layout, (preset, changes) in _LAYOUTS.items():
            tuning = NARROW_TUNING_KHZ if narrow else Settings.preset(preset).tuning_khz
            for arrangement in ["clustered", "mixed"]:
                varied: dict[str, str | float] = {"arrangement": arrangement, "tuning_khz": tuning}
                table = "narrow_clustering" if narrow else "clustering"
                yield Condition(table, {"layout": layout, **varied}, preset, {**changes, **varied})
