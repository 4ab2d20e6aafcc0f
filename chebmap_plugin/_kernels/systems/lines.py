"""The lines of a batch, copied to padded vectors and back."""

from __future__ import annotations

import numpy as np

from ..._codegen.jit import helper
from ..._codegen.span import Span, address_of, span_at
from ..._codegen.vectors import Index, Memory, codelet, loop, round_up


@helper
def entry_for(i: int, j: int, planes: int, lines: int) -> int:
    """Return which entry of a table of planes by lines serves line (i, j), once it is broadcast."""
    return (i if planes > 1 else 0) * lines + (j if lines > 1 else 0)


@helper
def start_of(lines: np.ndarray, i: int, j: int, part: int) -> int:
    return address_of(lines) + i * lines.strides[0] + j * lines.strides[1] + 8 * part


@codelet
def pad(target: Memory, source: Memory, n: Index) -> None:
    for k in loop(0, n):
        target[k] = source.partial(k, n - k)


@codelet
def unpad(target: Memory, source: Memory, n: Index) -> None:
    for k in loop(0, n):
        target.set_partial(k, n - k, source[k])


@helper
def load(row: Span, source: int, step: int, n: int) -> None:
    """Copy a line, and fill its last vector with zeros. For no source, clear the row."""
    if step == 8 and source:
        pad(row, span_at(source, n), n)
    else:
        for k in range(round_up(n)):
            row[k] = span_at(source + k * step, 1)[0] if source and k < n else 0.0


@helper
def store(b: Span, parts: int, out: np.ndarray, i: int, j: int) -> None:
    n, step = out.shape[2], out.strides[2]
    if step == 8:
        unpad(span_at(start_of(out, i, j, 0), n), b, n)
        return
    for p in range(parts):
        for k in range(n):
            span_at(start_of(out, i, j, p) + k * step, 1)[0] = b[p * round_up(n) + k]
