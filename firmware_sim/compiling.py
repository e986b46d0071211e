"""Numba's ``njit``, with a cache that is never stale and never trusted when damaged.

``processing.compiling`` does the same for the geophysics, which this package may not import. The
recorder's few kernels compile in seconds, so it is enough to watch whole files: the kernel's own,
and all of this package that it imports.
"""

import ast
import hashlib
import pickle
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

_PACKAGE = Path(__file__).parent


def njit(*, cache: bool = False, **options: Any) -> Callable[[Any], Any]:
    """A decorator that compiles a function at its first call, with the options of Numba's."""

    def decorate(function: Any) -> Any:
        kernel = numba.jit(nopython=True, **options)(function)
        if cache and kernel is not function:  # which it is under NUMBA_DISABLE_JIT
            with suppress(RuntimeError):  # With no folder to write in, every run compiles.
                kernel._cache = caching.FunctionCache(function)
                kernel._cache._cache_file = _SealedFiles(function, kernel._cache.cache_path)
        return kernel

    return decorate


class _SealedFiles:
    """A file for each signature, which begins with a digest of the sources and of the rest."""

    def __init__(self, function: Any, folder: str) -> None:
        own = Path(function.__code__.co_filename)
        self._stem = Path(folder, f"{own.stem}.{function.__name__}")
        tools = f"{sys.implementation.cache_tag} {numba.__version__}".encode()
        self._sources = b"".join([tools, *_with_imports(own, {}).values()])

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            seal, _, code = self._path(key).read_bytes().partition(b"\n")
            if seal == self._seal(code):
                return pickle.loads(code)
        return None

    def save(self, key: Any, compiled: Any) -> None:
        code, draft = serialize.dumps(compiled), Path(f"{self._stem}.{secrets.token_hex(4)}")
        with suppress(OSError):
            draft.write_bytes(b"\n".join([self._seal(code), code]))
            draft.replace(self._path(key))
        with suppress(OSError):
            draft.unlink()

    def _path(self, key: Any) -> Path:
        """Numba's key holds the signature, the processor and a digest of the bytecode."""
        return Path(f"{self._stem}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc")

    def _seal(self, code: bytes) -> bytes:
        return hashlib.sha256(self._sources + code).hexdigest().encode()


def _with_imports(file: Path, found: dict[Path, bytes]) -> dict[Path, bytes]:
    """The source of a module, and of each that it imports from this package, however indirectly."""
    found[file] = file.read_bytes()
    for node in ast.parse(found[file]).body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            parent = getattr(node, "module", None) or ""
            for name in (parent, *(f"{parent}.{alias.name}".lstrip(".") for alias in node.names)):
                package, *parts = name.split(".")
                other = _PACKAGE.joinpath(*parts).with_suffix(".py")
                if package == _PACKAGE.name and other.is_file() and other not in found:
                    _with_imports(other, found)
    return found
