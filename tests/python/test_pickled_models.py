"""Fitted models that users pickled keep opening, and predict what they did."""

import pickle
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import avisim as av
from avisim._moved import MOVED

# Made by the first release from synthetic spikes, beside what each model then predicted.
PICKLE = Path(__file__).parent / "fixtures" / "models-v1.pickle"


@pytest.mark.parametrize("pickled_again", [False, True])
def test_pickled_models_predict_the_same(pickled_again, tmp_path):
    assert b"avisim.encoding.hearing" in PICKLE.read_bytes()
    old, song = pickle.loads(PICKLE.read_bytes()), av.demo_songs(3)[0]
    if pickled_again:
        old = pickle.loads(pickle.dumps(old))
    np.testing.assert_allclose(old["glm"].predict(song, trials=20)[0], old["glm_hz"], rtol=1e-4)
    np.testing.assert_allclose(old["quadratic"].predict(song)[0], old["quadratic_hz"], rtol=1e-4)
    trains = old["posterior"].simulate(song, 2).spikes[0]
    np.testing.assert_allclose(np.concatenate(trains), np.concatenate(old["posterior_ms"]))
    av.write_model(tmp_path / "glm.h5", old["glm"])
    np.testing.assert_array_equal(av.read_model(tmp_path / "glm.h5").rf_, old["glm"].rf_)


def test_pickled_results_and_cells_open_after_their_modules_moved(tmp_path):
    content = PICKLE.with_name("results-v1.pickle").read_bytes()
    assert b"avisim.cable_cell" in content
    old = pickle.loads(content)
    assert old["cell"] == av.CMCell.phasic()
    assert old["cable_cell"].capacitance_pf == pytest.approx(60)
    old["coding"].save(tmp_path / "out")
    assert av.read_result(tmp_path / "out").tables["cells"][0]["mi"] == pytest.approx(1)


def test_every_earlier_path_gives_the_module_itself():
    for earlier, now in MOVED.items():
        assert import_module(f"avisim.{earlier}") is import_module(f"avisim.{now}")
