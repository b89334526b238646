"""ampt's own threads: they share the work, change no bit, and leave the process as it was."""

import os
import signal
import sys
import threading

import numpy as np
import pytest

from ampt import AmptError
from ampt._parallel import threads
from ampt._parallel.threads import Threads
from support import meshes, weather
from support.processes import run


def own_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("ampt")]


@pytest.fixture
def three():
    pool = Threads()
    pool.start(3)
    yield pool
    pool.close()


def test_all_threads_take_part_each_with_its_own_buffer(three):
    meeting, own = threading.Barrier(3, timeout=20), three.one_each(list)

    def work(part):
        meeting.wait()
        return part, id(own()), signal.SIGTERM in signal.pthread_sigmask(signal.SIG_BLOCK, [])

    parts, buffers, deaf = zip(*three.run(work, range(3)), strict=True)
    assert (parts, len(set(buffers)), sum(deaf)) == ((0, 1, 2), 3, 2)


def test_a_failure_in_any_thread_reaches_the_caller_once_all_have_stopped(three):
    meeting, done = threading.Barrier(3, timeout=20), []

    def work(part):
        meeting.wait()
        if threading.current_thread().name == "ampt_0":
            raise MemoryError
        done.append(part)

    with pytest.raises(MemoryError):
        three.run(work, range(3))
    assert len(done) == 2


SETTINGS = """scheme = 'hybrid', fields = 't', 'u', 'v', 'p', 'qv', time_interpolation = 'linear'"""


@pytest.mark.parametrize("on_globe", [False, True])
def test_they_change_no_bit_and_little_in_the_log(on_globe, capsys, monkeypatch):
    monkeypatch.setattr(threads, "FEWEST_POINTS", 500)
    mesh, layout = meshes.voronoi(), meshes.Layout(np.arange(4000), 24, "xzy")
    groups = """&ampt_field name = 't', 'u', 'v', 'qv', length_scale = 1200e3, window = 2e6 /"""
    grid = mesh.columns(layout) if on_globe else weather.grid(120, 90)

    def forecast(count):
        state = mesh.state() if on_globe else weather.state(grid)
        fields = {k: layout.field(v) for k, v in state.items()} if on_globe else state
        general = f"{SETTINGS}, threads = {count}"
        with weather.perturber(general, groups * on_globe, on=grid, quiet=False) as pert:
            assert len(own_threads()) == before + count - 1
            for time in (0, 20, 1300):
                pert.step(time, 20, **fields)
        assert len(own_threads()) == before
        size = capsys.readouterr().out.split("u: typical increment ")[1].split()[0]
        return {k: getattr(v, "array", v) for k, v in fields.items()}, float(size)

    before = len(own_threads())
    (alone, size), (together, their_size) = forecast(1), forecast(3)
    assert not weather.differing(alone, together)
    assert their_size == pytest.approx(size, rel=0.1)


def test_get_uses_none(monkeypatch):
    monkeypatch.setattr(threads, "FEWEST_POINTS", 1)
    with weather.perturber("patterns = 'xi', threads = 2") as pert:
        monkeypatch.setattr(pert._run.team.threads._pool, "submit", None)
        assert pert.get("xi_pattern").any()


def test_a_refused_start_leaves_none():
    before = own_threads()
    with pytest.raises(AmptError, match="below the grid spacing"):
        weather.perturber("threads = 3", "&ampt_field name = 't', length_scale = 5 /")
    assert own_threads() == before


def test_more_threads_than_cores_draw_a_warning(capsys):
    cores = len(os.sched_getaffinity(0))
    weather.perturber(f"threads = {cores + 1}", quiet=False).finalize()
    assert f"warning: {cores + 1} threads share {cores} core" in capsys.readouterr().out


@pytest.mark.parametrize("value", ["-1", "1025", "1.5"])
def test_what_is_refused(value):
    with pytest.raises(AmptError, match=r"threads.*whole number"):
        weather.config(f"threads = {value}")


def test_a_python_host_may_take_the_variable_fork_and_end_without_finalize():
    program = """if True:
        import os, ampt
        config = ampt.Config(fields=(), patterns=("xi",), threads=0)
        grid = ampt.Grid(200, 200, 2e3, 2e3, [10, 2000, 4000, 9000])
        pert = ampt.Perturber(config, grid, member=1, start_date="2014020100")
        if not os.fork():
            pert._run.team.threads.run(abs, range(9))
            os._exit(7)
        print("child:", os.waitstatus_to_exitcode(os.wait()[1]))
    """
    output = run(
        [sys.executable, "-c", program], env=os.environ | {"OMP_NUM_THREADS": "3,1"}
    ).stdout
    assert "ampt: 3 threads on rank 0" in output
    assert "child: 7" in output
