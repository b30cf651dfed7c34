"""The white-noise preset gives the tonic and the phasic cell each its own gain."""

import dataclasses

import numpy as np
import pytest

import avisim as av
from avisim.analyses.simulate import trials
from avisim.errors import AvisimWarning
from avisim.store.simulation import read_currents

pytestmark = pytest.mark.filterwarnings("ignore:V left")

PRESET = av.Recipe.preset("white-noise")
NOISE, RF = av.white_noise(10), av.GammaRF()
CELLS = {"tonic": av.CMCell.tonic(), "phasic": av.CMCell.phasic()}


@pytest.mark.parametrize(
    ("changes", "gains"),
    [
        ({}, (4, 9)),
        ({"snr": 3}, (4, 9)),
        ({"gain": 4}, (4, 4)),
        ({"gain": 5, "phasic_gain": 8}, (5, 8)),
        ({"phasic_gain": None}, (4, 4)),
    ],
)
def test_each_cell_gets_the_plain_drive_times_its_gain(changes, gains):
    recipe = PRESET.replace(**changes)
    found = av.simulate_sounds(NOISE, RF, recipe=recipe, trials=1)
    unit_pa = av.drive_current(NOISE, RF, recipe.replace(gain=1))
    for (name, cell), gain in zip(CELLS.items(), gains, strict=True):
        expected = av.simulate(cell, gain * unit_pa, NOISE.frame_ms).spikes[0]
        np.testing.assert_allclose(found["gamma", name].spikes[0][0], expected, atol=1e-3)


def test_the_drive_is_neither_centred_nor_compressed():
    drive = np.convolve(NOISE.values[0], RF.weights(NOISE)[0])[: NOISE.values.shape[1]]
    found = av.drive_current(NOISE, RF, PRESET.replace(snr=None))[0]
    np.testing.assert_allclose(found, 4 * drive, atol=1e-9)


def test_a_gain_that_might_surprise_gets_a_note():
    with pytest.warns(AvisimWarning, match="and so to weak"):
        av.simulate_sounds(NOISE, RF, {"weak": av.CMCell.phasic(g_klt=5)}, PRESET, trials=1)
    assert PRESET.replace(current_sd_pa=50).phasic_gain is None
    with pytest.raises(av.InputError, match="phasic_gain goes with gain"):
        av.Recipe.preset("bjoring2019", phasic_gain=2)


def test_a_stored_recipe_without_a_phasic_gain_has_one_gain():
    fields = dataclasses.asdict(PRESET)
    del fields["phasic_gain"]
    assert av.Recipe(**fields) == PRESET.replace(phasic_gain=None)


def test_tasks_and_stored_currents_keep_both_gains(monkeypatch, tmp_path):
    rfs = [RF, dataclasses.replace(RF, name="other")]
    settings = av.SimulateSettings(rf=rfs, preset=PRESET.replace(white_noise_s=5), trials=1)
    whole = av.run_simulate(settings)
    monkeypatch.setattr(trials, "_SIMULATED_MS_A_TASK", 1)
    in_tasks = av.run_simulate(settings, av.RunOptions(output=tmp_path / "out"))
    for key, cell in whole.cells.items():
        np.testing.assert_array_equal(in_tasks.cells[key].spikes[0][0], cell.spikes[0][0])
    tonic, phasic = (read_currents(tmp_path / "out")(f"gamma/{c}").values_pa[0] for c in CELLS)
    np.testing.assert_allclose(phasic, tonic * 9 / 4)
