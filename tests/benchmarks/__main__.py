"""Run the benchmarks: ``python -m tests.benchmarks [section ...] [--plot FOLDER]``."""

import argparse
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from . import (
    accuracy,
    data,
    derivatives,
    equations,
    evolution,
    fields,
    functions,
    resources,
    solvers,
    systems,
    time_loops,
    whole_jobs,
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help="all of them by default")
    parser.add_argument("--plot", type=Path, help="a folder for the manual's pictures")
    options = parser.parse_args()
    sections = {
        "jitted": partial(derivatives.jitted, options.plot and options.plot / "speed.png"),
        "batches": derivatives.batches,
        "fields": fields.fields,
        "series": fields.series,
        "others": fields.others,
        "threads": derivatives.threads,
        "python": derivatives.python,
        "time-to-error": time_loops.time_to_error,
        "filter": time_loops.filter_cost,
        "chebfun": functions.chebfun,
        "weights": functions.weights,
        "solver": solvers.solver,
        "solver-growth": solvers.solver_growth,
        "neighbours": solvers.neighbours,
        "stepper": solvers.stepper,
        "second-order-steps": solvers.second_order_steps,
        "boxes": solvers.boxes,
        "coupled-steps": systems.coupled_steps,
        "spectrum": systems.spectrum,
        "small-problems": systems.small_problems,
        "gain": systems.gain,
        "convection": systems.convection,
        "dedalus": whole_jobs.beside_dedalus,
        "stretched": fields.stretched,
        "chebop": equations.chebop,
        "tables": equations.tables,
        "evolve": evolution.evolve,
        "evolve-growth": evolution.evolve_growth,
        "fit-growth": data.growth,
        "startup": resources.startup,
        "growth": resources.growth,
        "grids": accuracy.grids,
        "functions": accuracy.functions,
        "fit-sweep": data.sweep,
        "fit": data.accuracy,
    }
    if unknown := set(options.sections) - set(sections):
        parser.error(f"sections must be among {list(sections)}; got {sorted(unknown)}")
    import scipy.linalg  # noqa: F401  (loads the BLAS that Numba calls, so that it is limited too)

    with threadpool_limits(1):
        for name in options.sections or sections:
            sections[name]()
    if options.plot:
        time_loops.draw_grids(options.plot / "grids.png")


if __name__ == "__main__":
    main()
