"""Workers that die or fail, and requests to stop that come at the worst moment."""

import operator
import os
import signal
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest

from avisim.io.hdf5_file import open_file
from avisim.store.checkpoints import Checkpoints
from avisim.support.interrupts import stoppable
from avisim.support.processes import Spawn, in_processes
from support import finish, start_python

# In a process of its own, since a fork of the test run would copy its threads' locks.
HALF_AN_ANSWER = """
    import multiprocessing, os, signal, struct, sys, time
    from multiprocessing.connection import Connection
    from avisim.support.processes import WorkerDiedError, in_processes

    def send_half(pipe, _):
        os.write(pipe.fileno(), struct.pack("!i", 1000) + bytes(500))
        if sys.argv[1] == "KeyboardInterrupt":
            os.kill(os.getppid(), signal.SIGINT)
            time.sleep(1000)
        os.kill(os.getpid(), signal.SIGKILL)

    def work(_):
        Connection._send_bytes = send_half

    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with in_processes(work, [0], 1, "fork") as answers:
            list(answers)
    except (KeyboardInterrupt, WorkerDiedError) as error:
        print(type(error).__name__, multiprocessing.active_children())
"""


@pytest.mark.parametrize("ending", ["KeyboardInterrupt", "WorkerDiedError"])
def test_a_worker_that_is_killed_halfway_through_its_answer_is_not_waited_for(ending):
    assert finish(start_python(HALF_AN_ANSWER, ending)) == (f"{ending} []\n", "")


def test_items_and_answers_larger_than_a_pipe_keep_their_places():
    items = [bytes([letter]) * 10**6 for letter in b"abcde"]
    with in_processes(bytes.upper, items, 2, Spawn()) as answers:
        assert dict(answers) == {place: item.upper() for place, item in enumerate(items)}


def test_every_worker_leaves_ctrl_c_to_its_parent():
    code = """
        import operator, signal
        from functools import partial
        from avisim.support.processes import Spawn, in_processes

        signal.signal(signal.SIGINT, signal.default_int_handler)
        items = [partial(signal.raise_signal, signal.SIGINT)] * 2
        with in_processes(operator.call, items, 2, Spawn()) as answers:
            print(sorted(answers))
    """
    assert finish(start_python(code)) == ("[(0, None), (1, None)]\n", "")


def test_an_error_in_one_worker_reaches_the_caller_and_ends_the_others():
    others = psutil.Process().children()
    items = [partial(time.sleep, 1000), partial(int, "x")]
    with (
        pytest.raises(ValueError, match=r"(?s)invalid literal.*In a worker"),
        in_processes(operator.call, items, 2, Spawn()) as answers,
    ):
        list(answers)
    assert set(psutil.Process().children()) <= set(others)


def test_a_stop_that_python_drops_in_a_callback_is_sent_again():
    with pytest.raises(KeyboardInterrupt), stoppable():
        # The set is freed at once, so the signal is handled inside the callback.
        weakref.finalize(set(), signal.raise_signal, signal.SIGTERM)
        time.sleep(60)


def test_a_task_that_is_being_saved_at_a_stop_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGTERM))
    with pytest.raises(KeyboardInterrupt), stoppable():
        Checkpoints(tmp_path).save("task", {"value": 1})
    assert Checkpoints(tmp_path).load("task") == {"value": 1}
    assert len(list(tmp_path.iterdir())) == 1


def test_a_stop_ends_work_on_an_open_result_at_once_and_closes_it(tmp_path):
    with pytest.raises(KeyboardInterrupt), stoppable(), open_file(tmp_path / "a.h5", "w") as file:
        file["before"] = 1
        signal.raise_signal(signal.SIGTERM)
        file["after"] = 1
    with open_file(tmp_path / "a.h5", "r") as file:
        assert list(file) == ["before"]


def test_hdf5_files_open_outside_the_main_thread(tmp_path):
    checkpoints = Checkpoints(tmp_path)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(checkpoints.save, "task", {"value": 1}).result()
    assert checkpoints.load("task") == {"value": 1}
