"""Every mechanism under CVODE, threads, MPI and NetPyNE, against one thread at a fixed step."""

import json
import os
import subprocess
import sys
from importlib import util
from pathlib import Path

import numpy as np
import pytest

import ring_network
from ring_network import CELLS, N_CELLS, Ring
from support import run_python, slow


@pytest.fixture
def ring(h):
    ring = Ring(h)
    yield ring
    ring.context.gid_clear()
    h.CVode().use_local_dt(False)
    h.CVode().condition_order(1)


def assert_close(found, expected, tolerance_ms):
    assert found.keys() == expected.keys()
    for gid, train in expected.items():
        assert len(train) >= 4
        is_cell = gid < CELLS + N_CELLS
        assert found[gid] == pytest.approx(train, abs=tolerance_ms if is_cell else 1e-9), gid


@pytest.mark.parametrize(
    ("local", "threads"), [(False, 1), (True, 2), slow(False, 2), slow(True, 1)]
)
def test_variable_steps_give_the_fixed_steps_spikes(h, ring, local, threads):
    h.dt, h.secondorder = 0.005, 2
    expected = ring.run()
    h.secondorder = 0
    ring.context.nthread(threads)
    cvode = h.CVode()
    cvode.active(True)
    cvode.use_local_dt(local)
    cvode.atol(1e-6)
    assert_close(ring.run(), expected, 0.02)


def test_threads_give_the_same_spikes(ring):
    expected = ring.run()
    ring.context.nthread(2)
    assert_close(ring.run(), expected, 1e-9)


def test_the_rings_spikes_depend_on_every_mechanism(h, ring):
    """Otherwise the comparisons here could not fail."""
    expected = ring.run()
    somas = [cell.soma for cell in ring.kept[: 5 * N_CELLS : 5]]
    settings = [(somas, f"gbar_avi_{name}") for name in ["na", "kht", "ka", "klt", "ih"]]
    settings += [(h.List("AviNMDA"), "alpha"), (h.List("AviSTRF"), "scale")]
    for owners, name in settings:
        before = [getattr(owner, name) for owner in owners]
        for owner in owners:
            setattr(owner, name, 0)
        with pytest.raises(AssertionError):
            assert_close(ring.run(), expected, 0.02)
        for owner, value in zip(owners, before, strict=True):
            setattr(owner, name, value)


def test_two_ranks_give_the_same_spikes(ring, tmp_path):
    launcher = Path(sys.prefix, "bin", "mpiexec")
    library = next(Path(sys.prefix, "lib").glob("libmpi.*12*"), None)
    if not (launcher.exists() and library):
        pytest.skip("MPI is not installed beside Python; run `pip install mpich`")
    # The fork launcher starts its ranks on this machine, whatever scheduler there is.
    finished = subprocess.run(
        [launcher, "-launcher", "fork", "-n", "2", sys.executable, ring_network.__file__, "."],
        cwd=tmp_path,
        env=os.environ | {"MPI_LIB_NRN_PATH": str(library)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr
    ranks = [json.loads((tmp_path / f"rank{rank}.json").read_text()) for rank in range(2)]
    assert [len(rank["trains"]) for rank in ranks] == [6, 6]
    found = {int(gid): train for rank in ranks for gid, train in rank["trains"].items()}
    assert_close(found, ring.run(), 1e-9)
    assert not set(ranks[0]["default_ids"]) & set(ranks[1]["default_ids"])


@pytest.mark.skipif(not util.find_spec("netpyne"), reason="NetPyNE is not installed")
def test_a_netpyne_network_equals_the_same_one_built_by_hand(h, tmp_path):
    code = """
        import json
        import avisim as av
        av.nrn.load_mechanisms()
        from netpyne import sim, specs

        net = specs.NetParams()
        channels = ["avi_na", "avi_kht", "avi_ka", "avi_klt", "avi_ih"]
        net.cellParams["cm"] = {"secs": {"soma": {
            "geom": {"L": 40, "diam": 40},
            "mechs": {name: {} for name in channels} | {"pas": {"g": 2e-5, "e": -75}},
            "ions": {"na": {"e": 55, "i": 10, "o": 140}, "k": {"e": -82, "i": 54.4, "o": 2.5}},
            "threshold": -20,
        }}}
        net.popParams["input"] = {
            "cellModel": "AviICcl", "numCells": 1, "params": {"rate_hz": 300, "id": 5},
        }
        for name in ["first", "second"]:
            net.popParams[name] = {"cellType": "cm", "numCells": 1}
        net.synMechParams["nmda"] = {"mod": "AviNMDA", "mg": 0.1}
        for pre, post in [("input", "first"), ("first", "second")]:
            net.connParams[pre] = {
                "preConds": {"pop": pre}, "postConds": {"pop": post},
                "synMech": "nmda", "weight": 0.1, "delay": 2,
            }
        config = specs.SimConfig({"duration": 100, "dt": 0.025, "hParams": {"v_init": -73}})
        sim.createSimulate(net, config)
        with open("spikes.json", "w") as file:
            json.dump([list(sim.allSimData[name]) for name in ["spkid", "spkt"]], file)
    """
    run_python(code, cwd=tmp_path, MPLBACKEND="agg")
    gids, times = np.array(json.loads((tmp_path / "spikes.json").read_text()))

    source = h.AviICcl()
    source.rate_hz, source.id = 300, 5
    kept, trains = [], []
    for _ in range(2):
        soma = h.Section()
        soma.L = soma.diam = 40
        for name in ["avi_na", "avi_kht", "avi_ka", "avi_klt", "avi_ih", "pas"]:
            soma.insert(name)
        soma.g_pas, soma.e_pas, soma.ena, soma.ek = 2e-5, -75, 55, -82
        synapse = h.AviNMDA(soma(0.5))
        synapse.mg = 0.1
        if kept:
            connection = h.NetCon(kept[0](0.5)._ref_v, synapse, -20, 2, 0.1, sec=kept[0])
        else:
            connection = h.NetCon(source, synapse, 0, 2, 0.1)
        detector = h.NetCon(soma(0.5)._ref_v, None, -20, 0, 0, sec=soma)
        trains.append(h.Vector())
        detector.record(trains[-1])
        kept += [soma, synapse, connection, detector]
    context = h.ParallelContext()
    context.set_maxstep(10)
    h.finitialize(-73)
    context.psolve(100)
    for gid, train in enumerate(trains, 1):
        assert len(train) > 0
        assert times[gids == gid] == pytest.approx(np.array(train), abs=1e-6)
