"""A digest of everything that Numba compiles into a kernel, in whichever files it is written.

Functions count by their bytecode, so that a comment, or another function in the same file, changes
nothing. Constants count by their value, because Numba freezes them into the machine code.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator
from enum import Enum
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

_LIBRARIES = sys.stdlib_module_names | {"llvmlite", "numba", "numpy", "scipy"}
"""Their functions count by name alone."""
_SCALARS = bool | int | float | complex | str | bytes | None
_MEMBER_LOADS = ("LOAD_ATTR", "LOAD_METHOD")


def fingerprint(*things: object) -> str:
    """A digest of kernels or values, and of all that they refer to. Every process gets the same."""
    digest = hashlib.sha256()
    for part in _describe(things, set()):
        digest.update(f"{part}\0".encode())
    return digest.hexdigest()


def remember_sources(function: FunctionType) -> None:
    """Read the modules that a kernel may rest on now, before an update can make them differ."""
    for thing in list(function.__globals__.values()):
        if not isinstance(thing, Dispatcher) and (home := _home(thing)):
            _source(home)


def _describe(thing: Any, seen: set[int]) -> Iterator[object]:
    """Parts whose text tells ``thing`` from any other. ``seen`` ends the walk round a recursion."""
    if isinstance(thing, np.ndarray | np.generic):
        yield thing.dtype, thing.shape, hashlib.sha256(thing.tobytes()).hexdigest()
    elif isinstance(thing, Enum | _SCALARS | np.dtype):
        yield repr(thing)
    elif isinstance(thing, set | frozenset):
        yield sorted(map(repr, thing))
    elif isinstance(thing, dict):
        yield from _describe(sorted(thing.items()), seen)
    elif isinstance(thing, tuple | list):
        yield len(thing), getattr(thing, "_fields", None)
        for item in thing:
            yield from _describe(item, seen)
    elif isinstance(thing, CodeType):
        yield thing.co_code, thing.co_exceptiontable, thing.co_names, thing.co_varnames
        yield from _describe(thing.co_consts, seen)
    else:
        yield _name(thing)
        if id(thing) not in seen:
            seen.add(id(thing))
            yield from _describe(_definition(thing), seen)


def _definition(thing: Any) -> list[Any]:
    """What a kernel, a class or one of Numba's extensions is made of."""
    if isinstance(thing, Dispatcher):
        return [thing.targetoptions, repr(thing.locals), *_body(thing.py_func)]
    if not (home := _home(thing)) or isinstance(thing, ModuleType):
        return []
    if isinstance(thing, type) and issubclass(thing, Enum):
        return list(thing)
    if isinstance(thing, type) and hasattr(thing, "_fields"):
        return [thing._fields, thing._field_defaults]  # type: ignore[attr-defined]
    # An intrinsic's module also registers operators and models, which no name leads to.
    names = vars(home).items()
    constants = {n: v for n, v in names if isinstance(v, _SCALARS) and not n.startswith("__")}
    function = getattr(thing, "_defn", thing)
    return [_source(home), constants, *(_body(function) if type(function) is FunctionType else ())]


def _body(function: Any) -> list[Any]:
    """A function's code, its defaults, and what the names in it stand for."""
    instructions = list(_instructions(function.__code__))
    names = dict.fromkeys(i.argval for i in instructions if i.opname == "LOAD_GLOBAL")
    members = dict.fromkeys(i.argval for i in instructions if i.opname in _MEMBER_LOADS)
    used = [function.__globals__.get(name) for name in names] + closure_of(function)
    for thing in used:  # The list grows, to follow a dotted name through its modules.
        if isinstance(thing, ModuleType) and _home(thing):
            found = (vars(thing).get(name) for name in members)
            used += [member for member in found if not any(member is other for other in used)]
    return [function.__code__, function.__defaults__, used]


def closure_of(function: FunctionType) -> list[Any]:
    """The values that a kernel took from the function that made it."""
    return [cell.cell_contents for cell in function.__closure__ or ()]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _name(thing: Any) -> str:
    """Numba's types, modules and ufuncs have only a plain name."""
    names = (getattr(thing, key, None) for key in ("__qualname__", "__name__", "name"))
    name = next((name for name in names if isinstance(name, str)), type(thing).__qualname__)
    return f"{getattr(thing, '__module__', '')}.{name}"


def _home(thing: Any) -> ModuleType | None:
    """The module that defines something, unless it is a library's."""
    name = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None)
    ours = isinstance(name, str) and name.partition(".")[0] not in _LIBRARIES
    return sys.modules.get(str(name)) if ours else None


@cache
def _source(module: ModuleType) -> str | None:
    file = Path(getattr(module, "__file__", None) or "")
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else None
