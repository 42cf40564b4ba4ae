"""The installed release."""

from importlib.metadata import version

__all__ = ["DISTRIBUTION", "VERSION"]

DISTRIBUTION = "mmemq-bench"
VERSION = version(DISTRIBUTION)
