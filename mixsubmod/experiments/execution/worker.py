"""The program of a worker process: read runs from standard input, write records to standard output."""

import gc
import os
import pickle
import sys
from typing import Any

from mixsubmod.experiments.execution.guard import start_guard


def serve(parent: int) -> None:
    """Answer each run with None when its timer is about to start, and then with its record."""
    start_guard(parent)
    # Whatever a solver prints or reads must stay out of the two pipes.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    def reply(message: Any) -> None:
        pickle.dump(message, replies)
        replies.flush()

    from mixsubmod.experiments.execution.execute import prepare, solve_and_score, unanswered

    warmed = set()
    while True:
        try:
            run = pickle.load(requests)
        except EOFError:
            return
        try:
            instance = prepare(run)
            if run.solver.name not in warmed:
                warmed.add(run.solver.name)
                gc.collect()
                gc.freeze()  # or some unlucky run pays for a collection that walks every imported module
            reply(None)
            record = solve_and_score(run, instance)
        except BaseException as error:  # whatever ends a run, sys.exit included, becomes its row
            record = unanswered(run, error)
        reply(record)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
