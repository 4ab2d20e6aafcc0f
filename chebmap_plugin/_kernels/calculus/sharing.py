"""One derivative shared among threads, from jitted code or from Python, with the same bits.

The batch is cut into chunks of lines. The caller takes the first, and then every thread takes the
next that is left, so the job ends even if no helper wakes. A helper waits a moment for the next job
before it sleeps, since waking it takes as long as a small field does.

The helpers are our own, and not Numba's, whose workqueue layer aborts if it is entered twice. They
serve one caller at a time. Any other, as in a ``prange``, does its work alone.
"""

from __future__ import annotations

import numba
import numpy as np
from numba import types

from ..._codegen import atomics
from ..._codegen.jit import helper, kernel
from ..._codegen.records import ask_owner, record_reader, slot_reader
from ..._codegen.vectors import round_down
from ..plan import LINES, LINES_OUT, plan_at
from ..tiles import Batch, batch_of, from_line, plane_of, regrouped
from .derivative import diff_parts, diff_plane, fewest_lines

MAX_HELPERS = 63
#: What the pool's owner can be asked: to let other threads run, to raise the error of a chunk, or
#: to look whether Numba has started its threads.
NAP = 0j
RAISE = 1j
FIND_COUNTER = 2j
#: Each thread must get so many numbers, to repay the handing over.
MIN_NUMBERS_PER_THREAD = 6000
#: A large job has up to so many chunks for each thread, of at least so many numbers.
_MAX_CHUNKS_PER_THREAD = 8
_MIN_CHUNK_NUMBERS = 2**17
#: Chunks start at a multiple of this, so that every line is in the same place in its vector.
_LINE_MULTIPLE = 16
#: The pauses, about 0.2 ms in all, after which a thread that waits lets the processor go.
_MAX_PAUSES = 10_000
#: After every so many it gives way, in case the thread that it waits for is on the same core.
_PAUSES_PER_TURN = 128

_JOB_FIELDS = [
    "helpers",  # how many may take part
    "plan",
    "order",
    "parts",
    "planes",
    "lines",
    "chunks",
    "chunks_per_plane",  # or zero, if each chunk is whole planes
]
POOL = np.dtype(
    [
        ("locks", np.int64, MAX_HELPERS),  # each helper sleeps on one, and is started with it
        ("asleep", np.int64, MAX_HELPERS),
        ("owner", np.int64),
        ("cores", np.int64),
        ("granted", np.int64),  # NUMBA_NUM_THREADS
        ("counter", np.int64),  # Numba's get_num_threads, once it has started its threads
        ("stopping", np.int64),
        ("busy", np.int64),
        *((name, np.int64) for name in _JOB_FIELDS),
        ("f", np.int64, 4),
        ("out", np.int64, 4),
        ("unclaimed", np.int64),  # chunks
        ("unfinished", np.int64),
        ("failed", np.int64),
    ],
    align=True,
)
_pool_at = record_reader(POOL)
_lock_of = slot_reader(POOL)
_ASLEEP, _STOPPING, _BUSY, _UNCLAIMED, _UNFINISHED = (
    numba.from_dtype(POOL).offset(name)
    for name in ("asleep", "stopping", "busy", "unclaimed", "unfinished")
)
_WORD_BYTES = 8
_INT = types.int64


@helper
def _pause(count: int) -> None:
    atomics.pause()
    if count % _PAUSES_PER_TURN == 0:
        atomics.give_way()


@helper
def _stored_batch(words: np.ndarray) -> Batch:
    return Batch(words[0], words[1], words[2], words[3])


@helper
def _first_line(lines: int, chunks: int, chunk: int) -> int:
    if chunk == chunks:
        return lines
    first = lines * chunk // chunks
    return round_down(first, _LINE_MULTIPLE) if lines >= _LINE_MULTIPLE * chunks else first


@kernel(types.none(_INT, _INT))
def _differentiate_chunk(address: int, chunk: int) -> None:
    job = _pool_at(address)
    first_plane = job.planes * chunk // job.chunks
    stop_plane = job.planes * (chunk + 1) // job.chunks
    first = 0
    stop = job.lines
    if job.chunks_per_plane:
        stop_plane = first_plane + 1
        within = chunk % job.chunks_per_plane
        first = _first_line(job.lines, job.chunks_per_plane, within)
        stop = _first_line(job.lines, job.chunks_per_plane, within + 1)
    for plane in range(first_plane, stop_plane):
        f = from_line(plane_of(_stored_batch(job.f), plane), first)
        out = from_line(plane_of(_stored_batch(job.out), plane), first)
        diff_plane(job.plan, job.order, stop - first, job.parts, f, out)


@kernel(types.none(_INT, _INT))
def _work_from(address: int, chunk: int) -> None:
    """Do a chunk, and then any that are left. An error must not leave the others running."""
    while chunk >= 0:
        try:
            _differentiate_chunk(address, chunk)
        except Exception:
            _pool_at(address).failed = 1
        atomics.add(address + _UNFINISHED, -1)
        chunk = atomics.add(address + _UNCLAIMED, -1) - 1


@kernel(types.none(_INT, _INT), allocates=False)
def serve(address: int, number: int) -> None:
    """Be one of the helpers, until the pool stops."""
    pauses = _MAX_PAUSES
    _work_from(address, -1)  # finds that kernel, while the thread that starts this one is waiting
    while not atomics.load(address + _STOPPING):
        if atomics.load(address + _UNCLAIMED) > 0 and number < _pool_at(address).helpers:
            _work_from(address, atomics.add(address + _UNCLAIMED, -1) - 1)
            pauses = 0
        elif pauses < _MAX_PAUSES:
            pauses += 1
            _pause(pauses)
        else:
            atomics.swap(address + _ASLEEP + _WORD_BYTES * number, 1)
            if not atomics.load(address + _STOPPING):
                atomics.acquire_lock(_lock_of(address, number))
            pauses = 0


@kernel(types.none(_INT, _INT), allocates=False)
def wake(address: int, helpers: int) -> None:
    for number in range(helpers):
        if atomics.swap(address + _ASLEEP + _WORD_BYTES * number, 0):
            atomics.release_lock(_lock_of(address, number))


@helper
def _wait(address: int) -> None:
    """Wait for the helpers. One of them may need the GIL, so in a long wait Python is called."""
    pauses = 0
    while atomics.load(address + _UNFINISHED) > 0:
        pauses += 1
        _pause(pauses)
        if pauses > _MAX_PAUSES:
            try:
                ask_owner(_pool_at(address).owner, NAP)
            except Exception:
                _pool_at(address).failed = 1


@helper
def _plan_chunks(address: int, threads: int, numbers: int) -> None:
    """Cut the job by planes if they are many, and otherwise by lines."""
    job = _pool_at(address)
    wanted = threads * max(
        min(numbers // (threads * _MIN_CHUNK_NUMBERS), _MAX_CHUNKS_PER_THREAD), 1
    )
    fewest = fewest_lines(plan_at(job.plan).n)
    if fewest > 1:
        fewest += _LINE_MULTIPLE  # by which the rounding of its start may shorten a chunk
    job.chunks_per_plane = max(min(wanted, job.lines // fewest), 1)
    job.chunks = job.planes * job.chunks_per_plane
    if job.planes >= 4 * threads:
        job.chunks_per_plane = 0
        job.chunks = min(wanted, job.planes)


@helper
def _threads_granted(address: int) -> int:
    """Return how many threads Numba would give this caller, and do not make it start them.

    Starting them outlasts a helper's wait. So a busy loop need not ask Python whether it has.
    """
    job = _pool_at(address)
    if not job.counter and (job.asleep[0] or not job.locks[0]):
        ask_owner(job.owner, FIND_COUNTER)
    return atomics.call_counter(job.counter) if job.counter else job.granted


@kernel(types.none(_INT, _INT, _INT, LINES, LINES_OUT, _INT))
def diff_shared(
    plan: int, order: int, parts: int, values: np.ndarray, out: np.ndarray, workers: int
) -> None:
    """As `diff_parts`, on up to so many threads, or on as many as Numba may use for −1."""
    address = plan_at(plan).pool
    job = _pool_at(address)
    numbers = values.size * parts
    threads = min(job.cores, numbers // MIN_NUMBERS_PER_THREAD)
    if threads > 1:
        threads = min(threads, _threads_granted(address) if workers < 0 else workers)
    for number in range(threads - 1):
        _lock_of(address, number)  # starts the helper, the first time
    if threads < 2 or atomics.swap(address + _BUSY, 1):
        diff_parts(plan, order, parts, values, out)
        return
    planes, lines, f, target = regrouped(
        values.shape[0], values.shape[1], batch_of(values), batch_of(out)
    )
    job.helpers = threads - 1
    job.plan = plan
    job.order = order
    job.parts = parts
    job.planes = planes
    job.lines = lines
    for i in range(len(f)):
        job.f[i] = f[i]
        job.out[i] = target[i]
    _plan_chunks(address, threads, numbers)
    job.failed = 0
    job.unfinished = job.chunks
    atomics.swap(address + _UNCLAIMED, job.chunks - 1)  # the caller keeps the last for itself
    wake(address, job.helpers)
    _work_from(address, job.chunks - 1)
    _wait(address)
    failed = job.failed
    atomics.swap(address + _BUSY, 0)
    if failed:
        ask_owner(job.owner, RAISE)
