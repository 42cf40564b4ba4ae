"""Whether a scenario's oracle fits in memory."""

import os
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

from mmemq_algorithms.value_iteration import TENSORS, available_threads
from mmemq_envs import InputError, Scenario

__all__ = ["OracleTooLargeError", "fits_in_memory", "memory_needed", "require_memory"]

LIMIT_VARIABLE = "MMEMQ_ORACLE_GB"

_GB = 10**9
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class OracleTooLargeError(InputError):
    """Solving would take more memory than the limit."""


def memory_needed(scenario: Scenario) -> int:
    """Bytes at the solver's peak: its tensors, and three blocks of scratch for each thread."""
    blocks = 3 * min(available_threads(), scenario.cells)
    return 8 * (TENSORS * scenario.joint_states + blocks * scenario.joint_states // scenario.cells)


def memory_limit() -> float:
    """Bytes that the solver may use: $MMEMQ_ORACLE_GB, or else half of the machine's memory."""
    if setting := os.environ.get(LIMIT_VARIABLE):
        with suppress(ValueError):
            if float(setting) >= 0:
                return float(setting) * _GB
        raise InputError(f"{LIMIT_VARIABLE} should be a number of gigabytes, not {setting!r}.")
    total = 8 * _GB  # where the system does not say, as on Windows
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            total = min(total, int(Path(path).read_text()))
    return total / 2


def fits_in_memory(scenario: Scenario) -> bool:
    return memory_needed(scenario) <= memory_limit()


def require_memory(scenario: Scenario) -> None:
    if not fits_in_memory(scenario):
        # Decimal, because the count of joint states can be past a float's range.
        raise OracleTooLargeError(
            f"The oracle of {scenario.name} has {Decimal(scenario.joint_states):.3g} joint states "
            f"and needs {Decimal(memory_needed(scenario)) / _GB:.3g} GB of memory, over the limit "
            f"of {memory_limit() / _GB:.3g} GB. Use a coarser grid or fewer transmitters, or raise "
            f"{LIMIT_VARIABLE}. Without an oracle, a policy's cost can still be scored."
        )
