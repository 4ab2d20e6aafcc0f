"""Hold `evolve` to its promise on every case, at every tolerance and in other units.

Run it as ``python -m tests.evolution.sweep [case ...]``. The tests run a sample of it.
"""

import sys
import time
import warnings

from .catalogue import CASES
from .units import in_units

TOLERANCES = [1e-3, 1e-4, 1e-6, 1e-8, 1e-10]
#: Factors for x, for t and for the unknowns in turn.
UNITS = [None, (3e-7, 2e-9, [4e22, 1e-12]), (6e5, 3e13, [2e-15, 7e8, 1])]


def broken_promises(case, run, rtol, was_warned=False):
    """Return which of the promises about the error a run has broken."""
    error = case.error(run)
    promises = {
        "it is within the tolerance, or warns": was_warned or error < max(10 * rtol, case.doubt),
        "it does not understate": error < max(10 * run.error, case.doubt),
        "it does not overstate": run.error <= max(rtol, 1000 * error),
    }
    return [promise for promise, is_kept in promises.items() if not is_kept]


def main(names):
    runs = warned = broken = 0
    for name in names or CASES:
        for number, rtol in enumerate(TOLERANCES):
            for units in (UNITS[0], UNITS[1 + number % 2]):
                case = in_units(CASES[name](), *units) if units else CASES[name]()
                start = time.process_time()
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    run = case.run(rtol=rtol)
                seconds = time.process_time() - start
                faults = broken_promises(case, run, rtol, bool(caught))
                runs += 1
                warned += bool(caught)
                broken += bool(faults)
                print(
                    f"{name}{', in other units' * bool(units)}: rtol {rtol:.0e}, error "
                    f"{case.error(run):.0e}, estimate {run.error:.0e}, {seconds:.1f} s",
                    *(f"BROKEN: {fault}" for fault in faults),
                    *(f"WARNED: {warning.message}" for warning in caught),
                    flush=True,
                )
    print(f"{runs} runs: {warned} warned, and {broken} broke a promise")


if __name__ == "__main__":
    main(sys.argv[1:])
