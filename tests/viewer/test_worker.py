import threading

from driving import settle

from napari_fourier.viewer.worker import Worker


def test_the_newest_request_wins_and_runs_off_the_gui_thread(screen, qtbot):
    seen, started, gate = [], threading.Event(), threading.Event()
    worker = Worker(seen.append)

    def slow():
        started.set()
        gate.wait(10)
        return threading.current_thread() is threading.main_thread()

    worker.submit(slow, seen.append)
    started.wait(10)
    for number in range(3):
        worker.submit(lambda number=number: number, seen.append)
    gate.set()
    settle()
    assert seen == [False, 2]


def test_a_dropped_job_delivers_nothing_and_bad_input_is_reported(screen, qtbot):
    seen = []
    worker = Worker(lambda error: seen.append(str(error)))
    worker.submit(lambda: "stale", seen.append)
    worker.drop()
    worker.submit(lambda: float("x"), seen.append)
    settle()
    assert seen == ["could not convert string to float: 'x'"]


def test_a_queued_worker_keeps_every_job_and_goes_on_after_a_failure(screen, qtbot):
    seen = []
    worker = Worker(lambda error: seen.append("failed"), queued=True)
    for text in ("1", "x", "3", "4"):
        worker.submit(lambda text=text: int(text), seen.append)
    settle()
    assert seen == [1, "failed", 3, 4]
