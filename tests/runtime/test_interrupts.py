"""Ctrl-C during a kernel that hands back a record or an array."""

import subprocess
import sys

PROGRAM = """
import _thread, signal, threading
from typing import NamedTuple
import numba, numpy as np
from mixsubmod.runtime.interrupts import safe_interrupts

class Record(NamedTuple):
    total: float
    values: np.ndarray

@numba.njit(nogil=True)
def slow(steps):
    total = 0.0
    for step in range(steps):
        total += np.sin(step)
    return Record(total, np.zeros(3))

signal.signal(signal.SIGINT, signal.default_int_handler)
slow(1)
for _ in range(10):
    try:
        with safe_interrupts():
            threading.Timer(0.01, _thread.interrupt_main).start()
            while True:
                np.sum(slow(300_000).values)
    except KeyboardInterrupt:
        print("interrupted")
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""


def test_ctrl_c_in_a_kernel_is_raised_and_does_not_crash():
    # In a process of its own, as a failure is a segmentation fault.
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == ["interrupted"] * 10
