"""Fitted models drive a cell through its synapses, from Python and from hoc."""

from pathlib import Path

import numpy as np
import pytest

import avisim as av
from support import run_python, share_within, write_songs

pytestmark = pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")
IN_HOC = """
import avisim as av
from neuron import h
av.nrn.load_mechanisms()
h('''
load_file("stdrun.hoc")
objref cell, synapse, afferents
cell = new AviCMCell("tonic")
cell.soma synapse = new ExpSyn(0.5)
synapse.tau = 3
afferents = new AviAfferents("afferents.txt")
for i = 0, afferents.n_afferents - 1 afferents.drive(i, synapse, 0.003)
afferents.trial = 1
''')
spikes = h.Vector()
detector = h.NetCon(h.cell.soma(0.5)._ref_v, None, sec=h.cell.soma)
detector.threshold = 0
detector.record(spikes)
h.secondorder, h.v_init = 2, h.cell.rest()
h.tstop = h.afferents.duration_ms
h.run()
print(*spikes - h.afferents.onset_ms)
"""


@pytest.fixture(scope="module")
def model():
    songs = av.demo_songs(3, rate_hz=22050)
    listeners = av.simulate_sounds(songs, av.draw_rfs(1), {"tonic": av.CMCell()}, trials=4)
    (cell,) = listeners.values()
    recorded = cell.with_stimuli([av.Stimulus(x.name, x.duration_ms, x) for x in songs])
    return av.GLM(rank=1, strength=30, l1_share=0).fit(recorded)


def test_the_cell_follows_its_afferents_in_both_engines(model):
    song, afferents = av.demo_songs(1, rate_hz=22050), [(("soma", 0.5), 0.003, model)] * 8
    fast, neuron = (
        av.simulate_afferents(song, afferents, av.CMCell(), trials=4, engine=engine)
        for engine in ["fast", "neuron"]
    )
    assert fast.n_spikes > 20
    assert share_within(fast.spikes[0], neuron.spikes[0], 0.5) > 0.9
    heard, told = (
        av.psth(each.spikes[0], stop_ms=song[0].duration_ms, bin_ms=25)[0]
        for each in (fast, model.simulate(song, 50))
    )
    assert np.corrcoef(heard, told)[0, 1] > 0.7


def test_hoc_hears_the_same_spikes(command, model):
    write_songs("songs", 1)
    av.write_model("glm.h5", model)
    (path,) = Path("songs").iterdir()
    command("afferents", "glm.h5", path, "--copies", 8, "--trials", 2, "-o", "afferents.txt")
    in_hoc = np.array(run_python(IN_HOC)[0].splitlines()[-1].split(), float)
    afferents = [(("soma", 0.5), 0.003, av.read_model("glm.h5"))] * 8
    ours = av.simulate_afferents(av.read_sound(path), afferents, av.CMCell(), trials=2)
    assert len(in_hoc) > 5
    assert share_within([in_hoc], ours.spikes[0][1:], 1) > 0.8


def test_wrong_afferents_are_refused(model):
    song = av.demo_songs(1, rate_hz=22050)
    for afferents, message in [([], "a list of afferents"), ([(("soma", 0.5), 1, 3)], "an NRF")]:
        with pytest.raises(av.InputError, match=message):
            av.simulate_afferents(song, afferents, av.CMCell())
    with pytest.warns(av.AvisimWarning, match="stayed silent"):
        av.simulate_afferents(song, [(("soma", 0.5), 1e-9, model)], av.CMCell(), trials=1)
