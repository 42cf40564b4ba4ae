"""The `mmemq` command. It parses and prints; the work is in functions that a notebook can call."""

from mmemq_bench.cli.app import app, main

__all__ = ["app", "main"]
