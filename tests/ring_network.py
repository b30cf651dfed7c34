"""A ring of cells that uses every mechanism, built on however many ranks there are.

As a script, it runs under MPI and writes each rank's spikes into the folder that it is given.
"""

import json
import sys
from pathlib import Path

import numpy as np

import avisim as av

N_CELLS = 4
STOP_MS = 120
# Each kind has a block of gids.
CELLS, TONES, SOUNDS = 0, 10, 20


class Ring:
    def __init__(self, h):
        self.h, self.context = h, h.ParallelContext()
        self.kept, self.trains = [], {}
        mine = range(self.context.id(), N_CELLS, self.context.nhost())
        synapses = {number: self._add_cell(number) for number in mine}
        for number, synapse in synapses.items():
            for kind in [CELLS, TONES, SOUNDS]:
                connection = self.context.gid_connect(kind + (number + 1) % N_CELLS, synapse)
                connection.delay, connection.weight[0] = 2, 0.004
                self.kept.append(connection)

    def _add_cell(self, number):
        h = self.h
        cell = av.nrn.build_cell(av.CMCell.phasic() if number % 2 else av.CMCell.tonic())
        stimulus, synapse = h.AviSTRF(cell.soma(0.5)), h.AviNMDA(cell.soma(0.5))
        stimulus.play(h.Vector(np.repeat([900, -200, 0, 0] * 5, 5)), 1)
        stimulus.start = 2.5 * number
        tone, sound = h.AviICcl(), h.AviSpikeSource()
        tone.id = sound.id = number
        # The first is regular, so its spikes arrive on the edges of frames.
        tone.rate_hz, tone.noise = 200, number / N_CELLS
        sound.play(h.Vector(np.linspace(100, 400, 100)), 1)
        self.kept += [cell, stimulus, synapse, tone, sound]
        self._register(CELLS + number, cell.detector)
        self._register(TONES + number, h.NetCon(tone, None))
        self._register(SOUNDS + number, h.NetCon(sound, None))
        return synapse

    def _register(self, gid, detector):
        self.context.set_gid2node(gid, self.context.id())
        self.context.cell(gid, detector)
        self.trains[gid] = self.h.Vector()
        self.context.spike_record(gid, self.trains[gid], self.h.Vector())

    def run(self):
        for train in self.trains.values():
            train.resize(0)
        self.context.set_maxstep(10)
        self.h.finitialize(-73)
        self.context.psolve(STOP_MS)
        return {gid: [t for t in train if t < STOP_MS - 1] for gid, train in self.trains.items()}


if __name__ == "__main__":
    from neuron import h

    h.nrnmpi_init()
    av.nrn.load_mechanisms()
    default_ids = [kind().id for kind in [h.AviICcl, h.AviSpikeSource] for _ in range(3)]
    ring = Ring(h)
    found = {"trains": ring.run(), "default_ids": default_ids}
    Path(sys.argv[1], f"rank{ring.context.id()}.json").write_text(json.dumps(found))
    ring.context.barrier()
    h.quit()
