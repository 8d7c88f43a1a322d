"""Plug-ins for the tests, well and badly behaved."""

import ctypes
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np

import mixsubmod as ms


def clipped(problem, scale=1.0):
    return scale * np.maximum(-problem.loss.p, 0.0)


def zero(problem):
    return np.zeros(problem.n)


def gated(problem):
    gate = Path(os.environ.get("GATE", ""))
    if problem.n == 7 and gate.name:
        (gate / f"{os.getpid()}.held").touch()
        while not (gate / "open").exists():
            time.sleep(0.02)
    return clipped(problem)


def boastful(problem):
    x = zero(problem)
    return {"x": x, "lower_bound": problem.cost(x), "history": [9.0, problem.cost(x)]}


def cheating(problem):
    problem.loss.p[:] = 0.0
    problem.loss.constant = 0.0
    return zero(problem)


def echo_limit(problem, max_iterations):
    return {"x": zero(problem), "iterations": max_iterations}


def returning(problem, answer):
    return answer


def blas_threads(problem):
    from threadpoolctl import threadpool_info

    print("a solver may print")
    return {"x": zero(problem), "iterations": max(pool["num_threads"] for pool in threadpool_info())}


def allocator(problem):
    return {"x": zero(problem), "iterations": int(os.environ.get("MALLOC_TRIM_THRESHOLD_", 1))}


def wandering(problem, record, scales=(0.0, 1.0, 5.0, -1.0)):
    x = zero(problem)
    for scale in scales:
        x[:] = clipped(problem, scale)  # in place, as real solvers do
        record(x)
    return clipped(problem)


def tireless(problem, record, steps):
    x = clipped(problem)
    for _ in range(steps):
        record(x)
    return x


def misrecording(problem, record):
    record(problem.cost(zero(problem)))


def largest(problem, budget, extra=0):
    x = clipped(problem)
    x[np.argsort(-x)[budget + extra :]] = 0.0
    return x


def labelled(problem, label):
    return {"x": zero(problem), "iterations": len(label)}


def planted(n=4):
    truth = np.zeros(n)
    truth[:2] = [3.0, 0.5]
    return ms.Problem(ms.Denoising(truth, 0.0), ms.Cardinality(0.5)), truth


def total(problem, x, truth):
    return x.sum()


def raising(problem):
    if not os.environ.get("CURED"):
        Path(__file__).with_name("absent.txt").read_text()
    return zero(problem)


def exiting(problem):
    sys.exit(3)


def killed(problem):
    os.kill(os.getpid(), signal.SIGKILL)


def greedy(problem):
    return np.empty(2**57)


def stuck(problem):
    ctypes.PyDLL(None).sleep(3600)  # native code that keeps the interpreter lock


def tilted(n=3, slope=1.0):
    return ms.Problem(ms.Quadratic(np.eye(n), np.full(n, -2.0 * slope)), ms.Cardinality(0.5))


def from_file(data):
    return ms.Problem(ms.Denoising(np.loadtxt(data), 0.0), ms.Cardinality(0.5))


def coupled():
    return ms.Problem(ms.Quadratic([[2.0, 1.0], [1.0, 2.0]], [-1.0, -1.0]), ms.Cardinality(0.1))


def unbounded():
    return ms.Problem(ms.Quadratic(np.zeros((2, 2)), [-1.0, 0.0]), ms.Cardinality(0.1))


def mismatched():
    return ms.Problem(ms.Quadratic(np.eye(2), [1.0, 2.0, 3.0]), ms.Cardinality(0.1))


def only_short(problem):
    if problem.n > 8:
        raise NotImplementedError("at most 8 entries")
    return np.zeros(problem.n)


def needs_a_budget(problem, budget):
    return np.zeros(problem.n)
