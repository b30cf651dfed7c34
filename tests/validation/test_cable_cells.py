"""A live NEURON cell as data: copied, changed, stored, built again and run."""

import dataclasses
import gc
import pickle
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import avisim as av
from avisim.store.simulation import read_stored
from support import run_python, same_trains, share_within

# Rest, a step down, and a step that makes it fire, in frames of 10 ms.
STEPS_PA = np.array([0, -50, 0, 300, 300, 300, 0.0])
INPUT_MS = [2.0, 21.0]


@pytest.fixture
def model(h):
    """A dendrite runs backwards and tapers, and the axon has points and its own ions."""
    gc.collect()
    soma, dend, axon = (h.Section(name=name) for name in ["soma", "dend", "axon"])
    soma.L = soma.diam = 20
    dend.L, dend.nseg, dend.Ra = 300, 5, 120
    dend.connect(soma(1), 1)
    for x, diam in [(0, 2), (40, 1.2), (100, 1)]:
        axon.pt3dadd(x, 0, 0, diam)
    axon.nseg = 3
    axon.connect(soma(0.3))
    dend.insert("pas")
    for segment in dend:
        segment.diam, segment.cm = 1 + 2 * segment.x, 0.8 + segment.x / 2
        segment.g_pas, segment.e_pas = 1e-4 * (1 + 3 * segment.x), -68
    for section in (soma, axon):
        section.insert("hh")
    soma.ek, axon.gnabar_hh, h.celsius = -80, 0.2, 10
    # Nernst's equation then gives ena.
    h.ion_style("na_ion", 1, 2, 1, 0, 0, sec=axon)
    axon.nai, axon.nao = 14, 130
    slow, quick = h.Exp2Syn(dend(0.1)), h.ExpSyn(dend(0.7))
    slow.tau1, slow.tau2, quick.tau, quick.e = 0.5, 4, 3, -10
    made = SimpleNamespace(soma=soma, dend=dend, axon=axon, slow=slow, quick=quick)
    yield made
    vars(made).clear()
    for section in (soma, dend, axon):
        h.delete_section(sec=section)


@pytest.fixture
def cell(model):
    return av.nrn.cell_of(model.soma(0.5), v_init=-70)


def in_plain_neuron(h, soma, synapse, far, dt_ms=0.005):
    """The voltages at the soma and at `far`, in samples of 0.1 ms."""
    electrode, current_na = h.IClamp(soma(0.5)), h.Vector(STEPS_PA / 1000)
    electrode.dur = 1e9
    current_na.play(electrode._ref_amp, 10)
    connection = h.NetCon(None, synapse, 0, 0, 0.002)
    traces = [h.Vector().record(each._ref_v) for each in (soma(0.5), far)]
    h.dt, h.secondorder = dt_ms, 2
    h.finitialize(-70)
    for time_ms in INPUT_MS:
        connection.event(time_ms)
    for _ in range(round(70 / dt_ms)):
        h.fadvance()
    return np.array(traces)[:, :: round(0.1 / dt_ms)]


def voltage_of(cell, engine="fast"):
    return av.simulate(cell, STEPS_PA, 10, engine, record="voltage").voltage_mv[0]


@pytest.mark.parametrize("engine", ["fast", "neuron"])
def test_a_copy_runs_as_the_live_model_does(h, model, cell, engine):
    live = in_plain_neuron(h, model.soma, model.slow, model.dend(0.1))
    inputs = [(model.slow, 0.002, INPUT_MS)]
    out = av.simulate(cell, STEPS_PA, 10, engine, inputs=inputs, sites=[("dend", 0.1)])
    spikes = av.detect_spikes(live[0], 0.1)
    assert len(spikes) >= 3
    assert share_within(out.spikes, [spikes], 0.2) == 1
    differences = np.abs([out.voltage_mv[0], out.site_voltage_mv[0][0]] - live)
    assert np.median(differences, axis=1).max() < 0.1


def test_built_again_it_equals_the_original(h, model, cell):
    live = in_plain_neuron(h, model.soma, model.slow, model.dend(0.1), 0.025)
    h.celsius = 30
    built = av.nrn.build_cell(cell)
    assert h.celsius == 10
    for original in (model.soma, model.dend, model.axon):
        again = built.at(original.name(), 0.5).sec
        assert again.orientation() == original.orientation()
        assert [s.area() for s in again] == pytest.approx([s.area() for s in original])
        assert [s.ri() for s in again] == pytest.approx([s.ri() for s in original])
    axon = built.by_region["axon"][0]
    assert h.ion_style("na_ion", sec=axon) == h.ion_style("na_ion", sec=model.axon)
    synapse = built.synapses[model.slow.hname()]
    again = in_plain_neuron(h, built.soma, synapse, built.at("dend", 0.1), 0.025)
    np.testing.assert_allclose(again, live, atol=1e-6)


def test_the_live_model_is_left_as_it_was(h, model):
    def state():
        segments = [segment for section in model.soma.wholetree() for segment in section]
        values = [variable[0] for s in segments for mechanism in s for variable in mechanism]
        return (
            values,
            [(s.v, s.diam, s.sec.n3d()) for s in segments],
            h.t,
            h.dt,
            h.celsius,
            h.secondorder,
            len(list(h.allsec())),
        )

    h.finitialize(-55)
    h.fadvance()
    before = state()
    cell = av.nrn.cell_of(model.soma)
    av.simulate(cell.replace(celsius=20, gnabar_hh=0), STEPS_PA, 10)
    assert state() == before
    model.soma.gnabar_hh = 0
    assert cell.value_of("gnabar_hh", "soma") == [0.12]


def test_electrodes_and_netcons_are_left_out_with_a_note(h, model, cell):
    electrode, _connection = h.IClamp(model.soma(0.5)), h.NetCon(None, model.quick)
    electrode.dur, electrode.amp = 100, 1
    with pytest.warns(av.AvisimWarning) as notes:
        other = av.nrn.cell_of(model.soma(0.5), v_init=-70)
    assert electrode.hname() in str(notes[0].message)
    assert "NetCons" in str(notes[1].message)
    assert np.array_equal(voltage_of(other), voltage_of(cell))


def test_without_v_init_both_engines_start_at_rest(h, model, cell):
    h.dt = 1
    h.finitialize(-65)
    for _ in range(1000):
        h.fadvance()
    for engine in ["fast", "neuron"]:
        out = av.simulate(cell.replace(v_init=None), [0.0], 30, engine, sites=[("dend", 0.1)])
        assert out.voltage_mv[0] == pytest.approx(model.soma.v, abs=0.02)
        assert out.site_voltage_mv[0][0] == pytest.approx(model.dend(0.1).v, abs=0.02)


def test_a_cell_without_a_rest_gets_a_note(cell):
    blocked = cell.replace(v_init=None, gkbar_hh=0)
    with pytest.warns(av.AvisimWarning, match="no resting state in 1 of 2 trials"):
        av.simulate([av.CMCell(), blocked], [0.0], 100)
    steps = av.current_steps(cell.replace(el_hh=50), [0], 100)
    assert steps.rate_hz[0] > 30
    assert (steps.rest_mv, steps.input_resistance_mohm) == (None, None)


def test_a_rest_that_is_unstable_gets_a_note(cell):
    sweep = [cell.replace(v_init=None, el_hh=each) for each in (-54.3, 50)]
    with pytest.warns(av.AvisimWarning, match="leaves its resting state"):
        av.simulate(sweep, [0.0], 5)


def test_changes_by_name_and_place_equal_those_made_in_neuron(model, cell):
    changed = (
        cell.scale(g_pas=3, where="dendrites")
        .replace({"Exp2Syn.tau2": 8}, celsius=15)
        .replace(gkbar_hh=[0.03, 0.04, 0.05], Ra=80, where="ax*")
        .replace(ek=-75, where=["soma"])
    )
    for segment in model.dend:
        segment.g_pas *= 3
    for segment, value in zip(model.axon, [0.03, 0.04, 0.05], strict=True):
        segment.gkbar_hh = value
    model.slow.tau2, model.axon.Ra, model.soma.ek = 8, 80, -75
    by_hand = av.nrn.cell_of(model.soma(0.5), v_init=-70).replace(celsius=15)
    inputs = [(model.slow.hname(), 0.002, INPUT_MS)]
    out = av.simulate([changed, by_hand, cell], STEPS_PA, 10, inputs=inputs, record="voltage")
    assert np.median(np.abs(out.voltage_mv[0] - out.voltage_mv[1])) < 0.01
    assert share_within(out.spikes[:1], out.spikes[1:2], 0.02) == 1
    assert share_within(out.spikes[:1], out.spikes[2:], 0.2) < 0.5
    cell.value_of("celsius")[0] = 99
    assert cell.value_of("celsius") == [10]


def test_a_sweep_gives_what_each_cell_gives_alone(model, cell):
    cells = [cell.scale(gkbar_hh=x).replace(celsius=10 * x) for x in np.linspace(0.8, 1.5, 19)]
    trains = [[5.0 + trial] for trial in range(len(cells))]

    def spikes_of(some, trains, **options):
        return av.simulate(
            some, STEPS_PA, 10, inputs=[(model.quick, 0.01, trains)], **options
        ).spikes

    together = spikes_of(cells, trains, threads=1)
    assert len({tuple(train) for train in together}) == len(cells)
    assert same_trains(together, spikes_of(cells, trains, threads=2))
    with ThreadPoolExecutor(3) as pool:
        for again in pool.map(spikes_of, [cells] * 3, [trains] * 3):
            assert same_trains(together, again)
    for trial in (0, 7, 18):
        assert share_within(together[trial:][:1], spikes_of(cells[trial], trains[trial]), 0.05) == 1


def test_it_is_pickled_and_stored_without_its_script(cell, tmp_path):
    changed = cell.scale(gkbar_hh=0.9, where="axon").replace(v_init=None)
    av.write_cell(tmp_path / "cell.h5", changed)
    (tmp_path / "cell.pickle").write_bytes(pickle.dumps(changed))
    code = f"""
        import pickle, sys
        import avisim as av
        for cell in av.read_cell("cell.h5"), pickle.load(open("cell.pickle", "rb")):
            print(av.simulate(cell, {STEPS_PA.tolist()}, 10).spikes[0].tolist())
        assert "neuron" not in sys.modules
    """
    spikes = av.simulate(changed, STEPS_PA, 10).spikes[0].tolist()
    assert spikes
    assert run_python(code, cwd=tmp_path)[0].splitlines() == [str(spikes)] * 2
    with pytest.raises(av.InputError, match="overwrite"):
        av.write_cell(tmp_path / "cell.h5", cell)


@pytest.mark.parametrize(
    "damage",
    [{"soma": (9, 0.5)}, {"painted": {"hh": [7]}}, {"given": {}}, {"mod_files": {}}],
)
def test_a_damaged_cell_is_refused_when_it_is_opened(cell, tmp_path, damage):
    av.write_cell(tmp_path / "cell.h5", dataclasses.replace(cell, **damage))
    with pytest.raises(av.InputError, match="is damaged"):
        av.read_cell(tmp_path / "cell.h5")


def test_current_steps_measure_a_cable_cell():
    point = av.CMCell.phasic()
    ours, theirs = (av.current_steps(c, [-20, 150], 200) for c in (av.as_cable_cell(point), point))
    assert ours.rate_hz.tolist() == theirs.rate_hz.tolist() == [0, 5]
    assert ours.rest_mv == pytest.approx(theirs.rest_mv, abs=0.02)
    assert ours.input_resistance_mohm == pytest.approx(theirs.input_resistance_mohm, rel=0.02)


def test_a_result_keeps_the_cell_and_the_current_that_it_got(model, tmp_path):
    model.soma.L = 200
    cell = av.nrn.cell_of(model.soma(0.5))
    cells = {"mine": cell, "tonic": av.CMCell()}
    song, rf = av.demo_songs(1), av.draw_rfs(1)
    settings = av.SimulateSettings(song, cell=cells, rf=rf, trials=2, site=["dend:0.1"])
    with pytest.warns(av.AvisimWarning, match=r"never fired.*--target-hz"):
        av.run_simulate(settings)
    recipe = av.Recipe.preset("fehrman2021", ceiling_pa=500)
    found = av.run_simulate(dataclasses.replace(settings, preset=recipe))
    found.save(tmp_path / "out")
    direct = av.simulate_sounds(
        song, rf, {"mine": av.read_cell(tmp_path / "out")}, recipe, trials=2
    )
    stored = av.read_simulation(tmp_path / "out")["drawn-0", "mine"]
    assert stored.n_spikes > 0
    assert same_trains(stored.spikes[0], direct["drawn-0", "mine"].spikes[0])
    mine, tonic = read_stored(tmp_path / "out").examples
    scale = cell.capacitance_pf / 60
    assert scale > 2
    np.testing.assert_allclose(mine.injected_pa, scale * tonic.injected_pa, rtol=1e-5)
    assert len(mine.site_voltage_mv) == 1
    assert tonic.site_voltage_mv is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.replace(gkbar=1), "no parameter 'gkbar'; it has gkbar_hh"),
        (lambda c: c.replace(gkbar_hh=1, where="dendrite"), "no gkbar_hh in dendrite"),
        (lambda c: c.replace(gkbar_hh=1, where="apic"), "no section, synapse or region 'apic'"),
        (lambda c: c.replace(gkbar_hh=1, where=[]), "give names"),
        (lambda c: c.replace(gkbar_hh=1, where=3), "give names"),
        (lambda c: c.replace(gkbar_hh=[1, 2]), "one for each of its 4 places"),
        (lambda c: c.replace(gkbar_hh=np.nan), "gkbar_hh"),
        (lambda c: c.replace(gkbar_hh=None), "gkbar_hh"),
        (lambda c: c.replace(celsius=20, where="soma"), "one value for the whole cell"),
        (lambda c: c.replace(cm=0), "cm would be 0"),
        (lambda c: c.scale(Ra=-1), "Ra would be -35.4"),
        (lambda c: c.replace(Ra=[1, 2, 3], where="axon"), "within a section"),
        (lambda c: c.scale(v_init=2), "cannot be scaled"),
        (lambda c: av.simulate(c, [0], sites=[("apic", 0)]), "no section 'apic'"),
        (lambda c: av.simulate(c, [0], sites=("dend", 0)), "list of pairs"),
        (lambda c: av.simulate(c, [0], inputs=[("AMPA", 1, [0])]), "no synapse 'AMPA'"),
        (lambda c: av.simulate(c, [0], inputs=(c.synapses[0], 1, [0])), "list of triples"),
        (lambda c: av.simulate(c, [0], inputs=[(c.synapses[0], 1, [-1])]), "before time 0"),
        (lambda c: av.simulate(c, [0], inputs=[(c.synapses[0], 1, [[0], [1]])]), "2 trains for 1"),
        (lambda c: av.simulate(c, [0], engine="odeint"), "odeint engine runs no"),
        (lambda c: av.simulate(c, [0], record="currents"), "record the voltage"),
        (lambda c: av.simulate(c, [0], ra=50), "with `replace`"),
        (lambda c: av.simulate(c, [0], morphology=av.icx.spiny_cell()), "its own shape"),
        (lambda c: av.nrn.insert_channels([], c), "is a CableCell; give a CMCell"),
        (lambda c: av.nrn.build_morphology(c), "is a CableCell; give a Morphology"),
        (lambda c: av.icx.Channels(c), "is a CableCell; give a CMCell"),
        (lambda c: av.nrn.cell_of(c), "not a NEURON segment"),
    ],
)
def test_bad_input_is_refused(cell, call, message):
    with pytest.raises(av.InputError, match=message):
        call(cell)


def test_a_model_that_cannot_be_copied_is_refused(h, model):
    model.soma.gnabar_hh = np.nan
    with pytest.raises(av.InputError, match="gnabar_hh that is not finite"):
        av.nrn.cell_of(model.soma)
    model.soma.gnabar_hh = 0.1
    gap = [h.Matrix(1, 1), h.Matrix(1, 1), h.Vector(1), h.Vector(1)]
    gap.append(h.LinearMechanism(*gap, 0.5, sec=model.soma))
    with pytest.raises(av.InputError, match="gap junction"):
        av.nrn.cell_of(model.soma)
    gap.clear()


@pytest.mark.parametrize("engine", ["fast", "neuron"])
def test_a_voltage_that_runs_away_is_an_error(cell, engine):
    unstable = cell.replace(g_pas=-0.05)
    with pytest.raises(av.InputError, match=r"fast engine can follow|becomes NaN"):
        av.simulate(unstable, STEPS_PA, 10, engine)
