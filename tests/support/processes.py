"""Runs a command so that neither it nor anything it starts outlives the test."""

import contextlib
import os
import shlex
import signal
import subprocess
from pathlib import Path

GRACE_SECONDS = 3


def run(command, *, timeout=60, cwd=None, env=None, check=True):
    """Like `subprocess.run` with captured text. A failure or a timeout shows the output."""
    command = [str(word) for word in command]
    with subprocess.Popen(
        command,
        cwd=cwd,
        env=env,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            end_session(process)
            output = "".join(process.communicate())
            raise AssertionError(f"{shlex.join(command)} hung for {timeout} s:\n{output}") from None
        except BaseException:
            end_session(process)
            raise
    if check and process.returncode:
        raise AssertionError(
            f"{shlex.join(command)} exited with {process.returncode}:\n{stdout}{stderr}"
        )
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)


def end_session(process):
    """End a process that was started in a session of its own, and the rest of that session."""
    with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
        os.killpg(process.pid, signal.SIGTERM)
        process.wait(GRACE_SECONDS)
    # Open MPI gives each rank its own process group, but leaves it in the session.
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if os.getsid(int(entry.name)) == process.pid:
                os.kill(int(entry.name), signal.SIGKILL)
    process.kill()
    process.wait()
