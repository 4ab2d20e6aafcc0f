"""Side-by-side timing, and tables in Markdown."""

import statistics
import time


def looped(function, *args, **kwargs):
    """Turn a Python call into a contestant: a function of the number of repeats."""

    def run(repeats):
        for _ in range(repeats):
            function(*args, **kwargs)

    return run


def _seconds(contestant, repeats):
    start = time.perf_counter()
    contestant(repeats)
    return (time.perf_counter() - start) / repeats


def race(contestants, rounds=11, burst=0.01):
    """Return each contestant's best time a call. They take turns, so noise hits all alike."""
    repeats = {}
    for name, contestant in contestants.items():
        contestant(1)
        count = 1
        while _seconds(contestant, count) * count < burst:
            count *= 2
        repeats[name] = count
    turns = [
        {k: _seconds(run, repeats[k]) for k, run in contestants.items()} for _ in range(rounds)
    ]
    return {name: min(turn[name] for turn in turns) for name in contestants}


def duration(seconds):
    if seconds is None:
        return "–"
    unit, name = next(
        u for u in [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")] if seconds >= u[0]
    )
    return f"{seconds / unit:.3g} {name}"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def summary(label, ratios):
    mean = statistics.geometric_mean(ratios)
    print(f"\n{label}: geometric mean {mean:.2f}×, least {min(ratios):.2f}×.")
