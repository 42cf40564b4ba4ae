"""The exact optimum."""

from mmemq_bench.oracle.memory import OracleTooLargeError, fits_in_memory, memory_needed
from mmemq_bench.oracle.optimum import Oracle
from mmemq_bench.oracle.solving import solve

__all__ = ["Oracle", "OracleTooLargeError", "fits_in_memory", "memory_needed", "solve"]
