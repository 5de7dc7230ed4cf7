# SPDX-License-Identifier: GPL-3.0-or-later
"""The processes of a sweep. Each test has a fresh interpreter, whose exit is part of the test."""

import flow
import pytest

HEADER = """
import multiprocessing, os, signal, threading, time
from gnuradio.ddwave._sweep import workers

def nap(ballast):
    time.sleep(1000)

def die():
    os.kill(os.getpid(), signal.SIGKILL)

def failure(task):
    try:
        task.result()
    except Exception as error:
        return repr(error)
"""


def output(code):
    return flow.python_output(HEADER + code, timeout=60).strip()


@pytest.mark.parametrize("size", [1, 10**6])
def test_leaving_ends_every_thread_and_process(size):
    code = f"""
for count in [1, 2, 3] * 10:
    with workers.local(count) as pool:
        first = pool.submit(int)
        tasks = [pool.submit(nap, bytes({size})) for _ in range(8)]
        first.result()
        tasks[-1].cancel()
    print(threading.active_count(), multiprocessing.active_children())
"""
    assert output(code).splitlines() == ["1 []"] * 30


def test_workers_run_side_by_side_and_skip_what_was_cancelled():
    code = """
with workers.local(2) as pool:
    tasks = [pool.submit(nap, 0), pool.submit(int), pool.submit(die), pool.submit(pow, 2, 5)]
    tasks[2].cancel()
    print(tasks[3].result(), tasks[1].result())
"""
    assert output(code) == "32 0"


def test_an_error_in_a_task_reaches_the_caller_and_the_worker_goes_on():
    code = """
with workers.local(1) as pool:
    print(failure(pool.submit(float, "x")), pool.submit(pow, 2, 5).result())
"""
    assert output(code) == """ValueError("could not convert string to float: 'x'") 32"""


def test_a_dead_worker_fails_its_tasks_with_the_cause():
    code = """
with workers.local(1) as pool:
    for task in [pool.submit(die), pool.submit(nap, bytes(10**6))]:
        print(failure(task))
"""
    message = "OSError('a worker process died; if memory ran out, lower --workers')"
    assert output(code).splitlines() == [message] * 2


def test_a_sweep_of_the_most_paths_ends(tmp_path):
    rows = "".join(f"{k % 8},{k * 1e-6},{-k / 200}\n" for k in range(4096))
    (tmp_path / "a.csv").write_text("delay_samples,doppler_bins,power_db\n" + rows)
    words = "ber --channel a.csv --waveform ofdm --snr 0,1 --errors 1 --workers 4"
    done = flow.command(*words.split(), cwd=tmp_path, timeout=60)
    assert (done.returncode, done.stderr, done.stdout.count("\nofdm")) == (0, "", 2)


def test_leaving_ends_wherever_an_interruption_falls():
    """Ctrl-C may come between taking a lock and the statement that would give it back."""
    code = """
import faulthandler, gc, itertools, sys

def interrupt_at(step):
    steps = itertools.count()
    def hook(frame, event, argument):
        if next(steps) == step:
            raise KeyboardInterrupt
    sys.setprofile(hook)

def work(step):
    with workers.local(1) as pool:
        interrupt_at(step)
        tasks = [pool.submit(int), pool.submit(int), pool.submit(nap, 0)]
        tasks[0].result()
        tasks[2].cancel()
        sys.setprofile(None)

gc.disable()  # an interruption in a finalizer would be ignored
faulthandler.dump_traceback_later(50, exit=True)
for step in itertools.count():
    try:
        work(step)
        break
    except KeyboardInterrupt:
        assert (threading.active_count(), multiprocessing.active_children()) == (1, [])
print(step)
"""
    assert int(output(code)) > 20


def test_the_table_of_a_sweep_leaves_no_thread_to_wait_for():
    code = """
from gnuradio.ddwave._cli import main
main("ber --waveform ofdm --snr 0 --errors 1 --workers 1".split())
print(threading.active_count())
"""
    assert output(code).splitlines()[-1] == "1"
