"""A digest of a class that has no file of its own, as in a notebook or a script."""

import dis
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

__all__ = ["Fingerprint", "is_importable"]

# What Python, abc and pydantic add to a class. A config's values are compared on their own.
_BOOKKEEPING = ("__", "_abc_", "model_")


def is_importable(definition: Any) -> bool:
    """Whether another process would find this class or function by its name."""
    found: Any = None if definition.__module__ == "__main__" else sys.modules
    found = found and found.get(definition.__module__)
    for name in definition.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is definition


class Fingerprint:
    """Covers a class's code and the globals and closures that it uses, but not where it stands.

    So the rest of a script can change, and a notebook's cell can be run again.
    """

    def __init__(self, definition: type) -> None:
        self.modules: set[str] = set()
        """The modules that it refers to. Their content is not covered."""
        self._seen: dict[int, object] = {}
        self.digest = hashlib.sha256(repr(self._describe(definition)).encode()).hexdigest()

    def _describe(self, value: Any) -> object:
        if isinstance(value, str | bytes | int | float | complex | range | None):
            return repr(value)
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return value.__name__
        if isinstance(value, type | FunctionType) and is_importable(value):
            self.modules.add(value.__module__)
            return value.__module__, value.__qualname__
        if isinstance(value, tuple):
            return [self._describe(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(repr(self._describe(item)) for item in value)
        if id(value) in self._seen:
            return list(self._seen).index(id(value))
        self._seen[id(value)] = value
        return [self._describe(part) for part in self._parts(value)]

    def _parts(self, value: Any) -> Iterator[object]:
        if isinstance(value, type):
            yield from (value.__name__, value.__bases__)
            for name, member in sorted(vars(value).items()):
                if isinstance(member, FunctionType) or not name.startswith(_BOOKKEEPING):
                    yield name, member
        elif isinstance(value, FunctionType):
            yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
            for name in sorted(set(_globals_of(value.__code__)) & value.__globals__.keys()):
                yield name, value.__globals__[name]
            for cell in value.__closure__ or ():
                with suppress(ValueError):  # a variable that is not bound yet
                    yield cell.cell_contents
            self.modules.update(_imported_by(value.__code__))
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, value.co_names)
        elif is_jitted(value):
            yield value.py_func
        elif isinstance(value, staticmethod | classmethod):
            yield value.__func__
        elif isinstance(value, property):
            yield value.fget, value.fset
        elif isinstance(value, cached_property):
            yield value.func
        elif isinstance(value, np.ndarray):
            yield value.shape, value.tolist() if value.dtype == object else value.tobytes()
        elif isinstance(value, Mapping):
            yield from value.items()
        elif isinstance(value, list):
            yield from value
        else:
            yield type(value)
            with suppress(Exception):  # what cannot be pickled is known only by its type
                yield value.__reduce_ex__(2)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _globals_of(code: CodeType) -> Iterator[str]:
    return (i.argval for i in _instructions(code) if i.opname in ("LOAD_GLOBAL", "LOAD_NAME"))


def _imported_by(code: CodeType) -> Iterator[str]:
    return (i.argval for i in _instructions(code) if i.opname == "IMPORT_NAME")
