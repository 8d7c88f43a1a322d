"""Count the verdicts of many trials."""

from collections import Counter, defaultdict

from tests.stress.judge import FAULTS, UNDECIDED, UNPROVEN
from tests.stress.trial import REFUSED, SKIPPED

MOST_UNPROVEN = 0.005
_COLUMNS = (*FAULTS, UNPROVEN, UNDECIDED, REFUSED, SKIPPED)


def unproven_share(trials):
    """Among the instances that the package took."""
    taken = [trial for trial in trials if not trial.verdicts.keys() & {REFUSED, SKIPPED}]
    return sum(UNPROVEN in trial.verdicts for trial in taken) / max(len(taken), 1)


def faulty(trials):
    return [trial for trial in trials if trial.verdicts.keys() & set(FAULTS)]


def passes(trials):
    return bool(trials) and not faulty(trials) and unproven_share(trials) <= MOST_UNPROVEN


def _table(title, trials, labels):
    counts = defaultdict(Counter)
    for trial in trials:
        for label in labels(trial):
            counts[label].update(["instances", *trial.verdicts])
    columns, width = ("instances", *_COLUMNS), max(map(len, [title, *counts]))
    yield "\n" + title.ljust(width) + "".join(f"  {column}" for column in columns)
    for label, row in sorted(counts.items()):
        yield label.ljust(width) + "".join(f"{row[column] or '.':>{len(column) + 2}}" for column in columns)


def lines(trials, examples, replay):
    """`replay` is the command that prints one instance, less its seed."""
    yield from _table("Family", trials, lambda trial: [trial.family])
    yield from _table("Way in", trials, lambda trial: [trial.way])
    yield from _table("Kind", trials, lambda trial: trial.kinds)
    yield from _table("Route", trials, lambda trial: [trial.route])
    yield from _table("Method", trials, lambda trial: [trial.method] * bool(trial.method))
    for verdict in (*FAULTS, UNPROVEN):
        for way in sorted({trial.way for trial in trials if verdict in trial.verdicts}):
            found = [trial for trial in trials if trial.way == way and verdict in trial.verdicts]
            yield f"\n{verdict}, {way}: seeds " + " ".join(str(trial.seed) for trial in found[:30])
            for trial in found[:examples]:
                yield f"  [{trial.method}] {' '.join(trial.kinds)}: {trial.verdicts[verdict][:160]}"
                yield f"    {replay} {trial.seed} --family {trial.family}"
    yield from _table("Total", trials, lambda trial: ["all"])
    yield f"\n{unproven_share(trials):.3%} unproven. {'Passed' if passes(trials) else 'FAILED'}."
