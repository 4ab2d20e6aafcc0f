from ..processes import run

WAITING = """
import platform
platform.machine = lambda: {!r}
import numba
from chebmap_plugin._codegen.atomics import pause

wait = numba.njit(lambda: pause())
wait()
print(*(name for name in ("sse2.pause", "aarch64.isb") if name in wait.inspect_llvm(())))
"""


def test_waiting_goes_by_the_process_and_not_by_the_hardware():
    (instruction,) = {run("-c", WAITING.format(machine)) for machine in ("ARM64", "AMD64")}
    assert len(instruction.split()) == 1
