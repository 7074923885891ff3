"""The mvqmc command in a process of its own."""

import contextlib
import subprocess
import sys
import time

MVQMC = [sys.executable, "-m", "mvqmc_explore"]
PATIENCE = 120


@contextlib.contextmanager
def running(*command, **options):
    """A process that is ended on the way out. Its output is text, from `communicate()`."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(list(map(str, command)), text=True, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, process):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def saved_cases(path):
    return max(path.read_bytes().count(b"\n") - 1, 0) if path.exists() else 0
