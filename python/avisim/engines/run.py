"""Runs cells on currents, in any engine."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.data.cable_cell import CableCell, place_of
from avisim.data.cm_cell import CMCell
from avisim.data.densities import Densities, note_absent_channels
from avisim.data.morphology import Morphology
from avisim.engines.cable import Wiring
from avisim.engines.channel_layout import USUAL_RA, ChannelLayout, layout_of
from avisim.engines.inputs import Input, connections_to, trains_of
from avisim.engines.options import Options
from avisim.engines.probes import probe_at, split_site
from avisim.engines.rest import warn_if_restless
from avisim.engines.trials import AnyCell, InputRoute, results_of
from avisim.errors import InputError, warn
from avisim.support import limits
from avisim.support.checks import Floats, as_positive, as_signal, as_threads, require_known
from avisim.support.progress import progress_bar
from avisim.support.units import in_unit, sample_times_ms

PLAUSIBLE_MV = 200
Sites = Sequence[tuple[str, float] | tuple[str, float, str]]


@dataclass(frozen=True, eq=False)
class Simulation:
    """The spikes and traces of a run.

    Each list has an array for each trial. Traces hold the times 0, `sample_ms`, ... to the end.

    Attributes
    ----------
    spikes : list of ndarray
        The spike times, in ms from the start of the current.
    v_range_mv : ndarray
        The lowest and the highest voltage in mV, as (trials, 2), whether it was recorded or not.
        On a tree it is the range over all segments, or in the neuron engine the soma's.
    sample_ms : float
        The time from one sample of a trace to the next, in ms.
    voltage_mv : list of ndarray, or None
        The voltage in mV, if it was recorded.
    currents_pa : dict of str to list of ndarray, or None
        The currents "leak", "na", "kht", "ka", "klt" and "ih" in pA, if they were recorded.
        There is also "ks" if a cell has it. Outward current is positive.
    site_voltage_mv : list of ndarray, or None
        The voltage in mV at those `sites` that record it, as (sites, samples), if there are any.
    site_traces : list of ndarray, or None
        What each of the `sites` recorded, in NEURON's units, as (sites, samples).
    """

    spikes: list[Floats]
    v_range_mv: Floats
    sample_ms: float
    voltage_mv: list[Floats] | None = None
    currents_pa: dict[str, list[Floats]] | None = None
    site_voltage_mv: list[Floats] | None = None
    site_traces: list[Floats] | None = None

    def __repr__(self) -> str:
        return f"<Simulation: {len(self.spikes)} trials, {sum(map(len, self.spikes))} spikes>"


def simulate(
    cell: AnyCell | Sequence[AnyCell],
    current_pa: ArrayLike | Sequence[ArrayLike],
    frame_ms: float = 1.0,
    engine: str = "fast",
    *,
    record: str | Collection[str] = (),
    sample_ms: float = 0.1,
    threshold_mv: float = -20,
    dt_ms: float | None = None,
    tolerance: float = 1e-8,
    morphology: Morphology | None = None,
    ra: float = USUAL_RA,
    densities: Densities | None = None,
    sites: Sites = (),
    inputs: Sequence[Input] = (),
    threads: int | None = None,
    progress: bool = True,
) -> Simulation:
    """Injects currents into cells, which start at rest unless they have a `v_init`.

    To drive cells with sounds, as `avisim simulate` does, use `simulate_sounds`.

    Parameters
    ----------
    cell : CMCell, CableCell, or a sequence of them
        One cell, or one for each trial. A CMCell that fires by itself starts at its `e_l`. A
        `CellFit` or a `Cascade` stands for its `cell`. The copies that one CableCell's `replace`
        and `scale` make run side by side, about as fast as trials of one.
    current_pa : array_like
        The current in pA, as (trials, frames), as rows of different lengths, or as one row that
        goes to every cell.
    frame_ms : float
        How long each value of the current holds, in ms.
    engine : str
        "fast", "odeint" for the adaptive reference, or "neuron". A CableCell that the fast engine
        cannot run goes to NEURON, with a note.
    record : str or collection of str
        The traces to keep: "voltage", "currents" or both. By default there are none.
    sample_ms : float
        The time from one sample of a trace to the next, in ms.
    threshold_mv : float
        The voltage whose upward crossing is a spike, in mV.
    dt_ms : float, optional
        Makes the fast and neuron engines take fixed steps of at most this length, in ms. By default
        each engine chooses its own.
    tolerance : float
        The error that the odeint engine allows in a step.
    morphology : Morphology, optional
        A shape that gets the cell's channels, each at its conductance over the cell's capacitance
        at 1 µF/cm². The current goes into the soma as it is, and the spikes and the voltage are the
        soma's. The fast and neuron engines can run it.
    ra : float
        The morphology's axial resistivity, in Ω cm.
    densities : mapping, optional
        Factors on those densities, by conductance ("g_na") or by conductance and region
        ("g_na.dendrite"). Each is a number, or pairs of a distance from the soma in µm and a
        factor, which straight lines join.
    sites : sequence of (str, float) or (str, float, str)
        Further places at which to record the voltage, each as a section's name and a share of its
        length. The soma's is then recorded too. A third member names another variable, as NEURON
        does: an ion's, such as "cai" in mM, or a state, such as "m_hh". "i_syn" is the outward
        current of that segment's synapses in nA, and "ExpSyn.i" that of one kind of them.
    inputs : sequence of (str, float, array_like)
        Spikes for a CableCell's synapses. Each entry stands for a NetCon: the synapse or its name,
        the weight, and the times of arrival in ms, as one train or as one for each trial.
    threads : int, optional
        How many threads to work in. By default there is one for each core.
    progress : bool
        Whether to show a progress bar during long work.

    Returns
    -------
    Simulation
        Each trial's spikes, and the traces that were asked for.

    Examples
    --------
    >>> out = simulate([CMCell.tonic(), CMCell.phasic()], [100.0], frame_ms=100)
    >>> [len(train) for train in out.spikes]
    [3, 1]

    On a spiny cell whose dendrites have no sodium channels, a spike fades along them.

    >>> import avisim as av
    >>> shape = av.icx.spiny_cell(dendrite_length=400, dendrite_diam=1, n_spines=0)
    >>> tip = shape.of_region("dendrite")[0].name, 1
    >>> uneven = {"g_na": 4, "g_na.dendrite": 0}
    >>> out = simulate(CMCell(), [400.0], 20, morphology=shape, densities=uneven, sites=[tip])
    >>> bool(out.voltage_mv[0].max() > 0 > out.site_voltage_mv[0].max())
    True
    """
    wanted = [record] if isinstance(record, str) else list(record)
    for name in wanted:
        require_known("trace", name, ["voltage", "currents"])
    given = list(cell) if isinstance(cell, list | tuple) else [cell]
    cells = [as_cell("the cell", getattr(each, "cell", each)) for each in given]
    layout = _body_for(cells, morphology, ra, densities, sites, inputs)
    options = Options(
        engine=engine,
        threshold_mv=threshold_mv,
        record_voltage="voltage" in wanted or len(sites) > 0,
        record_currents="currents" in wanted,
        sample_ms=sample_ms,
        dt_ms=dt_ms,
        tolerance=tolerance,
    )
    frame_ms = as_positive("frame_ms", frame_ms)
    rows = current_rows(current_pa, frame_ms)
    if len(rows) == 1:
        rows *= len(cells)
    if not cells or len(cells) not in (1, len(rows)):
        raise InputError(
            f"there are {len(cells)} cells and {len(rows)} currents; give one cell, one current, "
            "or as many of each"
        )
    places: dict[AnyCell, int] = {}
    cell_of_trial = [places.setdefault(each, len(places)) for each in cells]
    cell_of_trial *= len(rows) // len(cells)
    currents = _core.given_currents(rows, frame_ms)
    n_traces = options.record_voltage + options.record_currents * len(_core.CHANNEL_NAMES)
    n_traces += len(sites)
    if n_traces and options.sample_ms > 0:
        limits.TRACE_SAMPLES.require(n_traces * sum(map(len, rows)) * frame_ms / options.sample_ms)
    spikes_ms = trains_of(inputs, [len(row) * frame_ms for row in rows])
    variables = list(map(split_site, sites))

    def wiring_of(own: CableCell) -> Wiring:
        probes = [probe_at(own, name, place_of(own, site)) for site, name in variables]
        return Wiring(connections_to(own, inputs), probes)

    route = layout or InputRoute(wiring_of, spikes_ms=spikes_ms)
    out = run_trials(list(places), cell_of_trial, currents, options, threads, progress, route)
    warn_if_implausible(out.v_range_mv)
    if all(is_voltage := [name == "v" for _, name in variables]):
        return out
    voltages_mv = [traces[is_voltage] for traces in out.site_traces or ()]
    return replace(out, site_voltage_mv=voltages_mv if any(is_voltage) else None)


def as_cell(name: str, given: object) -> AnyCell:
    if not isinstance(given, CableCell | CMCell):
        raise InputError(
            f"{name} is a {type(given).__name__}; give a CMCell, or a CableCell from nrn.cell_of"
        )
    return given


def _body_for(
    cells: Sequence[AnyCell],
    morphology: Morphology | None,
    ra: float,
    densities: Densities | None,
    sites: Sites,
    inputs: Sequence[Input],
) -> ChannelLayout | None:
    points = [each for each in cells if isinstance(each, CMCell)]
    if len(inputs) and points:
        raise InputError(
            "inputs go to a CableCell's synapses, and a CMCell has none; leave them out"
        )
    if morphology is None:
        if densities or ra != USUAL_RA or (len(sites) and points):
            cure = "give one, or leave them out" if points else "change a CableCell with `replace`"
            raise InputError(f"ra, densities and sites describe a morphology; {cure}")
        return None
    if len(points) < len(cells):
        raise InputError("a CableCell has its own shape; leave the morphology out")
    layout = layout_of(morphology, ra, {} if densities is None else densities, sites)
    note_absent_channels(densities or {}, points)
    return layout


def run_trials(
    cells: Sequence[AnyCell],
    cell_of_trial: list[int],
    currents: Any,
    options: Options,
    threads: int | None,
    progress: bool,
    route: ChannelLayout | InputRoute | None = None,
    seed: int = 0,
) -> Simulation:
    """A layout gets each cell's channels, and `seed` keys the input spikes of its synapses."""
    points = [each for each in cells if isinstance(each, CMCell)]
    if isinstance(layout := route, ChannelLayout):
        cells, wiring = layout.with_channels_of(points)
        scales = list(map(layout.current_scale, points))
        route = InputRoute(
            lambda _: wiring, scales, (), len(layout.synapses), layout.hz_per_pa, seed
        )
    assert not isinstance(route, ChannelLayout)
    with progress_bar(len(cell_of_trial), options.engine, "trial", progress) as report:
        given = route or InputRoute(), options, as_threads(threads), report
        results = results_of(cells, cell_of_trial, currents, *given)
    spikes, lowest, highest, voltages, channels, traces, restless = map(
        list, zip(*results, strict=True)
    )
    if not isinstance(layout, ChannelLayout):
        warn_if_restless([cells[place] for place in cell_of_trial], restless)
    at_sites = None
    if options.record_voltage and any(map(len, traces)):
        at_sites = list(map(np.array, traces))
    currents_pa = None
    if options.record_currents:
        names = [*_core.CHANNEL_NAMES, "ks"]
        currents_pa = dict(zip(names, map(list, zip(*channels, strict=True)), strict=True))
        if not any(cell.g_ks for cell in points):
            del currents_pa["ks"]
    return Simulation(
        spikes=spikes,
        v_range_mv=np.column_stack([lowest, highest]),
        sample_ms=options.sample_ms,
        voltage_mv=voltages if options.record_voltage else None,
        currents_pa=currents_pa,
        site_voltage_mv=at_sites,
        site_traces=at_sites,
    )


def warn_if_implausible(v_range_mv: Floats) -> None:
    beyond = int((np.abs(v_range_mv) > PLAUSIBLE_MV).any(axis=1).sum())
    if beyond:
        extreme = v_range_mv.flat[np.abs(v_range_mv).argmax()]
        warn(
            f"V left ±{PLAUSIBLE_MV} mV in {beyond} of {len(v_range_mv)} trials, reaching "
            f"{extreme:.0f} mV. That is the model's answer, but no real cell's: weaken or compress "
            "the drive if it matters."
        )


def current_rows(current_pa: Any, frame_ms: float) -> list[Floats]:
    given = current_pa
    if sample_times_ms(given) is not None:
        given = [given]
    elif not isinstance(given, list | tuple):
        given = in_unit("the current", given, "pA")
    rows = list(given) if np.iterable(given) and not isinstance(given, str) else []
    if not rows:
        raise InputError(f"the current is {current_pa!r}; give an array of (trials, frames) in pA")
    if np.isscalar(rows[0]) or getattr(rows[0], "ndim", None) == 0:
        rows = [given if isinstance(given, np.ndarray) else rows]
    return [
        as_signal(f"the current of trial {i}", row, "pA", "frame_ms", frame_ms)
        for i, row in enumerate(rows)
    ]
