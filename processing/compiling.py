"""Numba's ``njit``, with a cache that is never stale and never trusted when damaged.

Numba's own cache watches only the file that defines a kernel, and hands whatever it finds on the
disk to LLVM. Here each compiled signature is one file, which begins with a seal: the SHA-256 digest
of the kernel's fingerprint and of the rest of the file. Code with the wrong seal is compiled again.
"""

import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache as once
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize, types

from processing.errors import caution
from processing.fingerprint import closure_of, fingerprint, remember_sources

_SEAL_BYTES = hashlib.sha256().digest_size


def njit(*, cache: bool = False, **options: Any) -> Callable[[Any], Any]:
    """A decorator that compiles a function at its first call, with the options of Numba's."""

    def decorate(function: Any) -> Any:
        kernel = numba.jit(nopython=True, **options)(function)
        remember_sources(function)
        if cache and kernel is not function:  # which it is under NUMBA_DISABLE_JIT
            try:
                kernel._cache = _SealedCache(kernel)
            except RuntimeError:  # Numba found no folder that it may write in.
                _regret_no_cache()
        return kernel

    return decorate


@once
def _regret_no_cache() -> None:
    caution("there is nowhere to keep compiled kernels; set NUMBA_CACHE_DIR to a writable folder")


class _SealedCache(caching.FunctionCache):
    """Numba still chooses the folder, and turns compiled code into bytes and back."""

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            stored = self._file(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        seal, code = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
        if seal != self._seal(signature, code):
            return None
        with suppress(ImportError, AttributeError):  # It names a class that has since moved.
            return self._impl.rebuild(context, pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        code = serialize.dumps(self._impl.reduce(compiled))
        file = self._file(signature, compiled.codegen)
        draft = file.with_suffix(f".{secrets.token_hex(4)}")
        with suppress(OSError):  # A full disk costs only the next run's time.
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._seal(signature, code) + code)
                draft.replace(file)
            finally:
                draft.unlink(missing_ok=True)

    def _file(self, signature: Any, codegen: Any) -> Path:
        """Variants that may be wanted side by side get a file each. New code overwrites old."""
        function = self._kernel.py_func
        machine = sys.implementation.cache_tag, codegen.magic_tuple()
        options = self._kernel.targetoptions, closure_of(function)
        variant = fingerprint(machine, str(signature), options)
        name = f"{Path(function.__code__.co_filename).stem}.{function.__name__.strip('<>')}"
        return Path(self.cache_path, f"{name}-{variant[:16]}.nbc")

    def _seal(self, signature: Any, code: bytes) -> bytes:
        tools = numba.__version__, np.__version__, os.environ.get("NUMBA_BOUNDSCHECK")
        sources = fingerprint(self._kernel, tools, str(signature), _layout(signature))
        return hashlib.sha256(sources.encode() + code).digest()


def _layout(kind: Any) -> Any:
    """The classes in a signature, whose text omits the order of a named tuple's fields."""
    parts: Any = kind if isinstance(kind, tuple | types.BaseTuple) else ()
    return getattr(kind, "instance_class", None), [_layout(part) for part in parts]
