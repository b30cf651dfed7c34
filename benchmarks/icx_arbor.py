"""The passive ICx protocol in Arbor, on the cables of our own mesh."""

import numpy as np

from avisim.data.morphology import SOMA, Site
from measure import cpu_seconds
from whole_cell_peers import arbor_morphology


def arbor_medians(model, rates_hz, longest_um: float, dt_ms: float):
    """The CPU seconds of the runs, all in one group of cells, and each run's median voltage."""
    import arbor
    from arbor import units

    settings, mesh = model.settings, model.host
    synapses = [
        (mesh.place_of(Site(*s[:2])), s.scale * settings.weight) for s in model.placement[1]
    ]
    places, soma = list(dict.fromkeys(place for place, _ in synapses)), mesh.place_of(SOMA)
    morphology, locations = arbor_morphology(mesh, [soma, *places])
    decor = arbor.decor().paint("(all)", arbor.density(f"pas/e={mesh.e_pas}", g=settings.g_pas))
    for place in places:
        receptor = arbor.synapse("expsyn", tau=settings.ampa_tau_ms, e=0)
        decor.place(locations[place], receptor, f"site{places.index(place)}")
    policy = arbor.cv_policy_max_extent(longest_um * units.um)
    cell = arbor.cable_cell(morphology, decor, discretization=policy)
    properties = arbor.neuron_cable_properties()
    properties.set_property(Vm=mesh.e_pas * units.mV, rL=mesh.ra * units.Ohm * units.cm)
    for ion in list(properties.ion_valence):
        properties.unset_ion(ion)

    class Recipe(arbor.recipe):
        def num_cells(self):
            return len(rates_hz)

        def cell_kind(self, gid):
            return arbor.cell_kind.cable

        def global_properties(self, kind):
            return properties

        def cell_description(self, gid):
            return cell

        def probes(self, gid):
            return [arbor.cable_probe_membrane_voltage(locations[soma], "v")]

        def event_generators(self, gid):
            generators = []
            for (place, weight_us), rate_hz in zip(synapses, rates_hz[gid], strict=True):
                times_ms = np.arange(settings.delay_ms, settings.duration_ms, 1000 / rate_hz)
                schedule = arbor.explicit_schedule([each * units.ms for each in times_ms.tolist()])
                target = f"site{places.index(place)}"
                generators.append(arbor.event_generator(target, weight_us, schedule))
            return generators

    recipe, context = Recipe(), arbor.context(threads=1)
    hints = {arbor.cell_kind.cable: arbor.partition_hint(cpu_group_size=32)}
    simulation = arbor.simulation(
        recipe, context, arbor.partition_load_balance(recipe, context, hints)
    )
    every_step = arbor.regular_schedule(dt_ms * units.ms)
    handles = [simulation.sample((gid, "v"), every_step) for gid in range(len(rates_hz))]
    duration = (settings.duration_ms + dt_ms / 2) * units.ms
    seconds, _ = cpu_seconds(lambda: simulation.run(duration, dt_ms * units.ms), 1)
    return seconds, np.array([np.median(simulation.samples(h)[0][0][:, 1]) for h in handles])
