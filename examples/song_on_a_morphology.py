"""Drives a reconstructed cell with song, in NEURON.

    python song_on_a_morphology.py CELL.swc [SONG.wav]

The cell may also be an ASC or hoc file. The CM channels go into every section. The song arrives
once as a current at the soma, and once through synapses on the dendrites.
"""

import sys
from typing import Any

from neuron import h

import avisim as av

N_SYNAPSES = 20
# The RF's current suits the single-compartment cell, so it is scaled by the cells' areas.
CM_CELL_AREA_UM2 = 6000


def spikes_of(cell: Any, duration_ms: float) -> list[float]:
    spikes = h.Vector()
    detector = h.NetCon(cell.soma(0.5)._ref_v, None, sec=cell.soma)
    detector.threshold = -20
    detector.record(spikes)
    context = h.ParallelContext()
    context.set_maxstep(10)
    h.finitialize(av.CMCell.tonic().rest_mv)
    context.psolve(duration_ms)
    return [round(time_ms, 1) for time_ms in spikes]


def main(morphology_file: str, song_file: str | None = None) -> None:
    morphology = av.read_morphology(morphology_file)
    song = av.spectrogram(av.read_sound(song_file) if song_file else av.demo_songs(1)[0])
    rf = av.draw_rfs(1)[0]
    size = morphology.area_um2 / CM_CELL_AREA_UM2
    cell = av.nrn.build_morphology(morphology, g_pas=2e-5, ra=100)
    av.nrn.insert_channels(cell.sections, av.CMCell.tonic())

    stimulus = av.nrn.strf_stimulus(cell.soma(0.5), song, rf)
    stimulus.scale = size
    print("current:", spikes_of(cell, song.stop_ms))

    stimulus.scale = 0
    dendrites = cell.by_region["dendrite"]
    kept = []
    for number in range(N_SYNAPSES):
        section = dendrites[number * len(dendrites) // N_SYNAPSES]
        synapse = h.AviSynapse(0.5, 0.5, sec=section)  # The place, and NMDA over AMPA.
        synapse.ampa.tau = 3
        source = av.nrn.spike_source(song, rf, id=number)
        synapse.connect_from(source, 3e-4 * size, 1)  # µS, and ms of delay.
        kept += [synapse, source]
    print("synapses:", spikes_of(cell, song.stop_ms))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
