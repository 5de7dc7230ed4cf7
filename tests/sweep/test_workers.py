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
"""


def output(code):
    return flow.python_output(HEADER + code, timeout=60).strip()


@pytest.mark.parametrize("size", [1, 10**6])
def test_leaving_ends_every_task_thread_and_process(size):
    code = f"""
for count in [1, 2, 3] * 10:
    with workers.local(count) as pool:
        first = pool.submit(int)
        tasks = [pool.submit(nap, bytes({size})) for _ in range(8)]
        first.result()
        tasks[-1].cancel()
    print(threading.active_count(), multiprocessing.active_children(), all(t.done() for t in tasks))
"""
    assert output(code).splitlines() == ["1 [] True"] * 30


def test_an_error_in_a_task_reaches_the_caller_and_the_worker_goes_on():
    code = """
with workers.local(1) as pool:
    print(repr(pool.submit(float, "x").exception()), pool.submit(pow, 2, 5).result())
"""
    assert output(code) == """ValueError("could not convert string to float: 'x'") 32"""


def test_a_dead_worker_fails_its_tasks_with_the_cause():
    code = """
with workers.local(1) as pool:
    for task in [pool.submit(die), pool.submit(nap, bytes(10**6))]:
        print(repr(task.exception()))
"""
    message = "OSError('a worker process died; if memory ran out, lower --workers')"
    assert output(code).splitlines() == [message] * 2


def test_a_sweep_of_the_most_paths_ends(tmp_path):
    rows = "".join(f"{k % 8},{k * 1e-6},{-k / 200}\n" for k in range(4096))
    (tmp_path / "a.csv").write_text("delay_samples,doppler_bins,power_db\n" + rows)
    words = "ber --channel a.csv --waveform ofdm --snr 0,1 --errors 1 --workers 4"
    done = flow.command(*words.split(), cwd=tmp_path, timeout=60)
    assert (done.returncode, done.stderr, done.stdout.count("\nofdm")) == (0, "", 2)
