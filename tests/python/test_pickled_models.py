"""Fitted models that users pickled keep opening, and predict what they did."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import avisim as av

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
