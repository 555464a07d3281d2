import threading
import time

import numpy as np
import pytest
from reference import noise

import napari_fourier as nf
from napari_fourier.filtering import threads
from napari_fourier.filtering.engine import Watcher, plan, run


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr(threads, "CORES", 4)


def test_results_keep_their_order_and_spare_cores_go_to_the_transforms():
    def work(number):
        time.sleep(0.001 * (number % 3))
        return number, threads.workers(), np.geterr()["divide"]

    with np.errstate(divide="ignore"):
        assert threads.side_by_side(work, range(20), 2) == [(n, 2, "ignore") for n in range(20)]
    assert threads.workers() == -1


@pytest.mark.parametrize("on_caller", [False, True])
def test_an_error_on_any_thread_stops_the_rest(on_caller):
    caller, started = threading.current_thread(), []

    def work(number):
        started.append(number)
        if (threading.current_thread() is caller) == on_caller:
            raise ValueError("no good")
        time.sleep(0.01)

    with pytest.raises(ValueError, match="no good"):
        threads.side_by_side(work, range(5000))
    assert len(started) < 5000


def test_progress_rises_to_the_end_on_the_callers_thread():
    stack, heard = noise((30, 128, 128)), []
    watcher = Watcher(lambda share: heard.append((share, threading.current_thread())))
    run(stack, plan(stack, nf.LowPass(0.1)), watcher)
    shares, callers = zip(*heard, strict=True)
    assert list(shares) == sorted(set(shares))
    assert shares[-1] == 1
    assert set(callers) == {threading.current_thread()}


def test_no_thread_sees_a_backend_that_is_not_there():
    def look(_):
        time.sleep(0.01)
        return threads.has_own_backend()

    assert threads.side_by_side(look, range(8)) == [False] * 8


def test_a_containers_quota_limits_the_cores(tmp_path):
    quota = tmp_path / "cpu.max"
    unlimited = threads.usable_cores(quota)
    for text, cores in (("50000 100000", 1), ("max 100000", unlimited), ("9999 1", unlimited)):
        quota.write_text(text)
        assert threads.usable_cores(quota) == cores
