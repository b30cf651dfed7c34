"""The fast engine, without its first-use check, against NEURON at a fine step."""

import json
from pathlib import Path

import pytest

from support import run_python

MODELS = Path(__file__).with_name("test_translation_models.py")
N_GATES = 14


def comparisons(seed, n_gates, with_kinds):
    code = f"import runpy; runpy.run_path({str(MODELS)!r}, run_name='__main__')"
    return json.loads(run_python(code, seed, n_gates, int(with_kinds))[0].splitlines()[-1])


@pytest.fixture(scope="module")
def found():
    return comparisons(0, N_GATES, True)


def assert_same_voltage(run):
    assert run["range_mv"] > 5
    assert run["worst_mv"] < 0.01 * run["range_mv"]


@pytest.mark.parametrize("model", ["neuron's own", "from v_init", "from rest"])
def test_a_spiking_cell_with_dendrites_and_synapses(found, model):
    ours, neurons = found[model]["spikes"]
    assert len(neurons) >= 2
    assert ours == pytest.approx(neurons, abs=0.2)
    assert found[model]["median_mv"] < 0.15


@pytest.mark.parametrize("kind", ["Exp2Syn", "PulseNMDA", "PlasticSyn", "AviNMDA"])
def test_a_synapse_with_two_connections(found, kind):
    assert_same_voltage(found[kind])


def test_a_synapse_briefer_than_a_step_errs_only_beside_its_events(found):
    run = found["ExpSyn"]
    assert run["median_mv"] < 0.003 * run["range_mv"]
    assert run["worst_mv"] < 0.1 * run["range_mv"]


@pytest.mark.parametrize("number", range(N_GATES))
def test_a_generated_gate(found, number):
    assert_same_voltage(found[f"gate {number}"])


def test_the_neuron_engine_runs_a_file_with_several_methods(found):
    assert 0 < found["engines apart"] < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_many_generated_gates(seed):
    for run in comparisons(seed, 28, False).values():
        assert_same_voltage(run)


FOLLOWING = """
    import sys
    from pathlib import Path
    import numpy as np, pytest, avisim as av
    from avisim.nrn.cache import library_of
    from neuron import h

    h.nrn_load_dll(str(library_of({"follower.mod": Path(sys.argv[1]).read_bytes()})))
    soma, dend, other = (h.Section(name=name) for name in ["soma", "dend", "other"])
    soma.L = soma.diam = 20
    dend.L, dend.diam, dend.nseg, dend.Ra = 600, 0.5, 5, 200
    dend.connect(soma(1))
    for section in (soma, dend):
        section.insert("pas")
    follower = h.Follower(soma(0.5))
    follower.g, follower._ref_other = 0.02, other(0.5)._ref_v
    with pytest.raises(av.InputError, match="gap junction"):
        av.nrn.cell_of(soma(0.5))

    follower._ref_other = dend(0.9)._ref_v
    cell = av.nrn.cell_of(soma(0.5), v_init=-70)
    electrode = h.IClamp(soma(0.5))
    electrode.dur, electrode.amp = 1e9, 0.1
    h.finitialize(-70)
    while h.t < 20:
        h.fadvance()
    expected_mv = soma.v
    with pytest.warns(Warning, match="follower.mod, line 6"):
        run = av.simulate(cell, np.full(20, 100.0), record="voltage")
    assert np.ravel(run.voltage_mv)[-1] == pytest.approx(expected_mv, abs=0.01)
"""


@pytest.mark.slow
def test_a_pointer_inside_the_cell_runs_in_neuron_and_one_to_another_cell_is_an_error():
    run_python(FOLLOWING, MODELS.parents[1] / "mods/refused/follower.mod")
