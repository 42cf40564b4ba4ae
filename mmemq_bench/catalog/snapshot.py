"""A user's modules as they were when a command started.

Every run imports from the snapshot, so an edit made meanwhile cannot reach some runs and not
others, and two algorithms may each have their own `utils.py`.
"""

import hashlib
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, Self

from mmemq_bench.digests import digest_of

__all__ = ["ModuleFile", "Snapshot"]

# For each snapshot that this process has used, its modules, so that kernels compile only once.
_imported: dict[str, dict[str, ModuleType]] = {}
_swapping = threading.RLock()


class ModuleFile(NamedTuple):
    path: Path
    source: bytes | None
    """None for a package without `__init__.py`, whose `path` is its folder."""


@dataclass(frozen=True)
class Snapshot:
    modules: Mapping[str, ModuleFile] = field(default_factory=dict)
    roots: tuple[Path, ...] = ()
    """The folders that its top-level modules lie in."""

    def digests(self) -> dict[str, str]:
        """Each module's SHA-256. Line endings don't count, because git may convert them."""
        return {
            name: hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()
            for name, (_, source) in sorted(self.modules.items())
            if source is not None
        }

    def files(self) -> dict[str, bytes]:
        """Each module's source, by its path from one folder in which all could be imported."""
        return {
            name.replace(".", "/") + ("/__init__.py" if path.stem == "__init__" else ".py"): source
            for name, (path, source) in sorted(self.modules.items())
            if source is not None
        }

    @classmethod
    def of_files(cls, files: Mapping[str, bytes], folder: Path) -> Self:
        """The inverse of `files`, for files that lie in `folder`."""
        modules: dict[str, ModuleFile] = {}
        for file, source in files.items():
            parts = file.removesuffix(".py").removesuffix("/__init__").split("/")
            modules[".".join(parts)] = ModuleFile(folder / file, source)
            for end in range(1, len(parts)):
                package = ModuleFile(folder.joinpath(*parts[:end]), None)
                modules.setdefault(".".join(parts[:end]), package)
        return cls(modules, (folder,))

    def unpacked(self, folder: Path) -> Self:
        """A copy whose files lie in `folder`, for a machine that lacks the originals."""
        for file, source in self.files().items():
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_bytes(source)
        return self.of_files(self.files(), folder)

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Let `import` find these modules, and afterwards put back any that they displaced."""
        if not self.modules:
            yield
            return
        key = digest_of([self.digests(), list(map(str, self.roots))])
        finder, folders = _Finder(self.modules), list(map(str, self.roots))
        with _swapping:
            displaced = self._take_modules()
            sys.modules.update(_imported.get(key, {}))
            sys.meta_path.insert(0, finder)
            sys.path.extend(folders)  # for what a snapshot cannot hold, such as extension modules
            try:
                yield
            finally:
                for folder in filter(sys.path.__contains__, folders):
                    del sys.path[-1 - sys.path[::-1].index(folder)]
                sys.meta_path.remove(finder)
                _imported[key] = self._take_modules()
                sys.modules.update(displaced)

    def _take_modules(self) -> dict[str, ModuleType]:
        names = [name for name in list(sys.modules) if name.partition(".")[0] in self.modules]
        return {name: sys.modules.pop(name) for name in names}


class _Finder(MetaPathFinder):
    def __init__(self, modules: Mapping[str, ModuleFile]) -> None:
        self._modules = modules

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname not in self._modules:
            return None
        file, source = self._modules[fullname]
        if source is not None:
            return spec_from_file_location(fullname, file, loader=_Loader(file, source))
        spec = ModuleSpec(fullname, None, is_package=True)
        spec.submodule_search_locations = [str(file)]
        return spec


class _Loader(SourceLoader):
    def __init__(self, path: Path, source: bytes) -> None:
        self._path = str(path)
        self._source = source

    def get_filename(self, fullname: str) -> str:
        return self._path

    def get_data(self, path: str) -> bytes:
        return self._source if path == self._path else Path(path).read_bytes()
