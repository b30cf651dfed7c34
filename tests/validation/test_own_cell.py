import numpy as np
import pytest

import avisim as av


def test_a_users_own_sections_are_validated_and_left_as_they_were(h):
    shape = av.icx.spiny_cell(n_spines=4, n_soma_spines=0, n_dendrites=2, spine_diam=0.3)
    sites = [(spine.name, x) for spine in shape.spines for x in (0.5, 0.9)]
    cell = av.nrn.build_morphology(shape, sites=sites)
    recording = h.Vector().record(cell.soma(0.5)._ref_v)
    h.dt = 0.05
    h.finitialize(-80)
    h.fadvance()
    before = h.t, h.dt, cell.soma(0.5).v, list(recording), len(h.List("ExpSyn"))

    options = {"patterns": 400, "dt_ms": 0.2, "subunits": [name for name, _ in sites]}
    synapses = [(cell.at(*site), place % 2) for place, site in enumerate(sites)]
    own = av.icx.validate(soma=cell.soma(0.5), synapses=synapses, **options)
    assert before == (h.t, h.dt, cell.soma(0.5).v, list(recording), len(h.List("ExpSyn")))
    placed = [(*site, place % 2) for place, site in enumerate(sites)]
    ours = av.icx.validate(morphology=shape, synapses=placed, **options)
    assert own.verdict == ours.verdict
    assert np.abs(own.curves["cell"] - ours.curves["cell"]).max() < 0.1
    with pytest.raises(av.InputError, match="not a NEURON segment"):
        av.icx.validate(soma=cell.soma, synapses=synapses)
