"""Says which subunit each synapse of a cell belongs to."""

import dataclasses
from collections.abc import Hashable, Sequence

import numpy as np

from avisim.data.morphology import Site
from avisim.data.synapses import built_in
from avisim.engines.cable import Probe
from avisim.errors import InputError
from avisim.icx.engine import responses
from avisim.icx.job import Runs
from avisim.icx.model import Model
from avisim.icx.placement import Synapse
from avisim.support.checks import Floats

KINDS = ("spines", "branches", "resistances")
# Sites are one subunit if this share of a voltage at one reaches the other.
_COUPLED = 0.5
# A conductance that never decays, and reverses far away, is a step of current: here of -2 pA.
_STEP, _STEP_US = {"tau": 1e9, "e": -1e4}, 2e-7
_STEP_MS, _RUNS_AT_ONCE = 200, 8


def subunits_of(
    model: Model, kind: str, engine: str = "fast", threads: int | None = None
) -> Sequence[Hashable]:
    morphology, synapses, _ = model.placement
    if kind == "resistances":
        return _coupled(model, engine, threads)
    owners = {
        section: spine.name if kind == "spines" else spine.neck.section
        for spine in morphology.spines
        for section in spine.sections
    }
    return [owners.get(synapse.section, synapse.section) for synapse in synapses]


def _coupled(model: Model, engine: str, threads: int | None) -> list[str]:
    """Each is named after the site of its first synapse."""
    from scipy.cluster.hierarchy import fclusterdata

    of_synapses = [Site(*each[:2]) for each in model.placement.synapses]
    sites = list(dict.fromkeys(of_synapses))
    clusters = [0]
    if len(sites) > 1:
        mohm = resistances_at_rest_mohm(model, sites, engine, threads)
        apart = 1 - (mohm + mohm.T) / 2 / np.sqrt(np.outer(mohm.diagonal(), mohm.diagonal()))
        clusters = fclusterdata(
            np.arange(len(sites))[:, None],
            1 - _COUPLED,
            "distance",
            lambda i, j: max(apart[int(i[0]), int(j[0])], 0),
            method="average",
        )
    names: dict[int, str] = {}
    name_at = {
        site: names.setdefault(cluster, f"{site.section}({site.x:.4g})")
        for site, cluster in zip(sites, clusters, strict=True)
    }
    return [name_at[site] for site in of_synapses]


def resistances_at_rest_mohm(
    model: Model, sites: Sequence[Site], engine: str, threads: int | None
) -> Floats:
    """From small steps of current, so that any channels count as they do at rest."""
    n = len(sites)
    stepped = dataclasses.replace(
        model,
        settings=model.settings.replace(weight=_STEP_US, delay_ms=0, max_spikes=10**9),
        placement=model.placement._replace(synapses=tuple(Synapse(*site, 0) for site in sites)),
        sources=[0] * n,
        receptors=[((built_in("ExpSyn", **_STEP), 1),)] * n,
    )
    job = stepped.job(_STEP_MS)
    probes = [Probe("v", stepped.host.place_of(site)) for site in sites]
    job = dataclasses.replace(job, wiring=job.wiring._replace(recorded=probes), traced=True)
    # The last run has no step.
    rows = np.eye(n + 1, n, dtype=np.int64)
    runs = Runs(np.empty((0, 1)), rows, [(0, 0)] * (n + 1), [np.empty(0), np.zeros(1)])
    ends_mv = []
    for part in runs.parts(_RUNS_AT_ONCE):
        for each in responses(job, runs.part(part), engine, threads):
            ends_mv.append([np.nan if len(each.spikes_ms) else t[-1] for t in each.traces[1:]])
    *moved_mv, rest_mv = np.array(ends_mv)
    mohm: Floats = (moved_mv - rest_mv) / (_STEP_US * (_STEP["e"] - rest_mv))[:, None]
    if not (mohm.diagonal() > 0).all():
        raise InputError(
            'the cell does not rest, and so has no steady resistances; use subunits="branches"'
        )
    return mohm
