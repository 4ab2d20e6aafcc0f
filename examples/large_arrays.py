"""Chunks with Dask, and labels with xarray. Usage: large_arrays.py [LINES]

The array is never held whole: 10,000,000 lines, or 82 GB, take no more memory than the default.
"""

import sys

import dask.array as da
import numpy as np
import xarray as xr

import chebmap_plugin as cm

basis = cm.MappedBasis(1025, (0, 1))


def in_chunks(lines):
    k = da.linspace(1, 100, lines, chunks=4096)[:, None]
    u = da.sin(k * basis.x)  # a chunk must hold whole lines
    du = u.map_blocks(basis.diff, dtype=float)  # the basis is pickled as a few numbers
    return abs(du / k - da.cos(k * basis.x)).max().compute(scheduler="processes", num_workers=2)


def labelled():
    z, k = xr.DataArray(basis.x, dims="z"), xr.DataArray([1.0, 10.0, 100.0], dims="k")
    u = np.sin(z * k).assign_coords(z=z, k=k)
    du = xr.apply_ufunc(basis.diff, u, input_core_dims=[["z"]], output_core_dims=[["z"]])
    return float(abs(du / u.k - np.cos(u.k * u.z)).max())


if __name__ == "__main__":  # worker processes import this file
    lines = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    print(f"Dask, {lines * basis.n * 8 / 1e9:.1f} GB: error {in_chunks(lines):.0e}")
    print(f"xarray: error {labelled():.0e}")
