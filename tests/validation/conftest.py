import os

import pytest

import avisim as av


@pytest.fixture
def h():
    """NEURON with our mechanisms, put back to its defaults afterwards."""
    os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")
    av.nrn.load_mechanisms()
    from neuron import h

    yield h
    h.CVode().active(False)
    h.CVode().atol(1e-3)
    h.ParallelContext().nthread(1)
    h.secondorder, h.dt, h.celsius = 0, 0.025, 6.3
