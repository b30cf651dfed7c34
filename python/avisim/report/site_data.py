"""A cell's recording sites and their voltages, as a result stores them."""

from collections.abc import Sequence
from typing import NotRequired, TypedDict

import numpy as np

from avisim.data.morphology import Morphology, Site
from avisim.icx.placement import Synapse
from avisim.icx.tables import Drawing, drawing_of
from avisim.support.checks import Floats


class CellWithSites(TypedDict):
    """`sites_um` has the x and y of each recorded site."""

    drawing: Drawing
    site_names: list[str]
    sites_um: Floats


class SiteTrace(TypedDict):
    """`voltages_mv` has a row for the soma, and then one for each site.

    `variables` says what each row is, if any may be other than a voltage.
    """

    label: str
    sample_ms: float
    voltages_mv: Floats
    variables: NotRequired[list[str]]


def cell_with_sites(
    morphology: Morphology, synapses: Sequence[Synapse], sites: Sequence[Site]
) -> CellWithSites:
    return {
        "drawing": drawing_of(morphology, tuple(synapses)),
        "site_names": [f"{section}:{x:g}" for section, x in sites],
        "sites_um": np.array([morphology.by_name[name].point_at(x)[:2] for name, x in sites]),
    }
