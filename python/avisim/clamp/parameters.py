"""The names of the CM cell's parameters in a fit, and what the user asks of them."""

from collections.abc import Collection, Mapping, Sequence

from avisim.data.cm_cell import ALL_GATES
from avisim.errors import InputError
from avisim.support.checks import as_finite, as_instance, as_number, require_known

Free = Mapping[str, Sequence[float] | None] | Sequence[str]
ELECTRODE = ["offset_mv", "series_mohm"]
# In the order of the core's candidates.
NAMES = [
    *("c_m", "g_l", "g_na", "g_kht", "g_ka", "g_klt", "g_h", "g_ks"),
    *("e_l", "e_na", "e_k", "e_h", "kht_m_share"),
    *(f"{gate}.{part}" for gate in ALL_GATES for part in ["shift", "time", "slope"]),
    *ELECTRODE,
]


def as_fixed(fix: Mapping[str, float | None] | Sequence[str]) -> dict[str, float | None]:
    given = (
        fix if isinstance(fix, Mapping) else dict.fromkeys([fix] if isinstance(fix, str) else fix)
    )
    return {name: None if x is None else as_number(name, x) for name, x in given.items()}


def as_bounds(bounds: Mapping[str, Sequence[float]]) -> dict[str, tuple[float, float]]:
    found = {}
    for name, given in bounds.items():
        ends = as_finite(f"the bounds of {name}", given, 1).tolist()
        if len(ends) != 2:
            raise InputError(f"the bounds of {name} are {given}; give a low and a higher value")
        found[name] = ends[0], ends[1]
    return found


def as_free(free: Free) -> tuple[list[str], dict[str, Sequence[float]]]:
    """The names, and the bounds that come with some of them."""
    if isinstance(free, Mapping):
        return list(free), {name: ends for name, ends in free.items() if ends is not None}
    words = [
        as_instance("what is free", x, str) for x in ([free] if isinstance(free, str) else free)
    ]
    # That is how a result stores a mapping.
    words = [x.removesuffix("=None") for x in words]
    return [x.partition("=")[0] for x in words], dict(bounds_in(x) for x in words if "=" in x)


def bounds_in(word: str) -> tuple[str, tuple[float, float]]:
    name, _, text = word.partition("=")
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"the bound {word!r} cannot be read; write it as in g_klt=0:20") from None
    return name, (low, high)


def held_in_cm_cell(
    free: Sequence[str], fix: Collection[str], bounds: Collection[str]
) -> list[str]:
    """All that is not named, if any parameter is named as free."""
    for name in [*free, *fix, *bounds]:
        require_known("parameter", name, [*NAMES, *["kinetics"] * (name not in bounds)])
    named = {*free, *bounds, *(name for name in NAMES if "." in name and "kinetics" in free)}
    return [name for name in NAMES if free and name not in named]
