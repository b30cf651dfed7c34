"""The parameters of a cascade besides its receptive field, and their priors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from avisim.cells import CMCell
from avisim.checks import Floats, require_known
from avisim.errors import InputError

# In the order of the core's candidates.
COLUMNS = ["drive_sd_pa", "noise", "c_m", "g_l", "g_na", "g_kht", "g_ka", "g_klt", "g_h", "g_ks"]
USUALLY_FREE = ("g_klt", "c_m")


class Prior(NamedTuple):
    """Normal in log(value + knee), and cut off below 0. A search moves in that logarithm."""

    median: float
    sd: float
    knee: float = 0

    def place(self, value: float) -> float:
        return float(np.log(value + self.knee))

    @property
    def lowest(self) -> float:
        return self.place(0) if self.knee else self.place(self.median) - 4 * self.sd

    def values(self, places: Floats) -> Floats:
        return np.maximum(np.exp(places) - self.knee, 0)


class Space(NamedTuple):
    base: CMCell
    priors: dict[str, Prior]

    @property
    def means(self) -> Floats:
        return np.array([each.place(each.median) for each in self.priors.values()])

    @property
    def sds(self) -> Floats:
        return np.array([each.sd for each in self.priors.values()])

    @property
    def lowest(self) -> Floats:
        return np.array([each.lowest for each in self.priors.values()])

    def values(self, places: Floats) -> Floats:
        """As (candidates, COLUMNS)."""
        found = np.tile([float(getattr(self.base, n, 0)) for n in COLUMNS], (len(places), 1))
        for (name, prior), column in zip(self.priors.items(), places.T, strict=True):
            found[:, COLUMNS.index(name)] = prior.values(column)
        return found


def space_of(base: CMCell, free: Sequence[str]) -> Space:
    priors = {"drive_sd_pa": Prior(60, 1), "noise": Prior(0.5, 0.7)}
    for name in free:
        require_known("free parameter", name, COLUMNS[2:])
        if name == "c_m":
            priors[name] = Prior(50 if base.c_m == CMCell.c_m else base.c_m, 0.3)
        elif name in ("g_klt", "g_ks"):
            priors[name] = (
                Prior(max(base.g_klt, 20), 1, 8)
                if name == "g_klt"
                else Prior(max(base.g_ks, 1), 1.2, 1)
            )
        elif getattr(base, name):
            priors[name] = Prior(getattr(base, name), 0.7)
        else:
            raise InputError(
                f"{name} is free, but the cell's is 0; give the cell some to start from"
            )
    return Space(base, priors)
