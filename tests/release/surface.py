"""The public surface: every name, argument, flag and route that a user's program may rely on.

``surface.txt`` holds it as promised, one entry a line. Whatever is called has its arguments in
brackets: those after ``*`` are given by name, and ``=`` marks one that may be left out. After
adding to the surface, run this file to record it. It refuses to record a break, and drops no
line: an entry that has gained arguments gets a further line, and its last one counts.
"""

import dataclasses
import inspect
import re
import sys
from functools import cached_property
from importlib import import_module
from itertools import takewhile
from pathlib import Path

from acquisition.commands import program
from acquisition.commands.bad_input import commands_in

ROOT = Path(__file__).parents[2]
RECORD = Path(__file__).with_name("surface.txt")
PACKAGES = ("acquisition", "firmware_sim", "hil", "processing")


def public_names():
    """Each public object, by its full name."""
    for file in sorted(file for name in PACKAGES for file in (ROOT / name).rglob("*.py")):
        if re.search(r"^__all__", file.read_text(encoding="utf-8"), re.MULTILINE):
            path = ".".join(file.relative_to(ROOT).with_suffix("").parts)
            module = import_module(path.removesuffix(".__init__"))
            for name in module.__all__:
                yield f"{module.__name__}.{name}", getattr(module, name)


def current():
    """The surface as it is: for each entry its arguments, or None if it is not called."""
    entries = {}
    for name, thing in public_names():
        entries[name] = _arguments(thing)
        if inspect.isclass(thing):
            entries |= {f"{name}.{member}": given for member, given in _members(thing)}
    for name, command in commands_in(program()):
        entries[f"shotpoint {name}"] = _command_arguments(command)
    return entries | dict.fromkeys(_routes())


def promised():
    entries = {}
    for line in RECORD.read_text(encoding="utf-8").splitlines():
        name, bracket, rest = line.partition("(")
        entries[name] = rest[:-1].replace(",", " ").split() if bracket else None
    return entries


def breaks(old, new):
    """How a program written against ``old`` could fail with ``new``."""
    for name, was in old.items():
        if name not in new:
            yield f"{name} is gone"
        elif (was is None) != (new[name] is None):
            yield f"{name} is {'now' if was is None else 'no longer'} called"
        elif was is not None:
            yield from (f"{name}: {fault}" for fault in _call_breaks(was, new[name]))


def _call_breaks(was, now):
    def in_order(arguments):
        return [word.rstrip("=") for word in takewhile("*".__ne__, arguments)]

    if in_order(now)[: len(in_order(was))] != in_order(was):
        yield f"its arguments no longer begin {', '.join(in_order(was))}"
    for word in was:
        if word != "*" and word not in now and f"{word}=" not in now:
            yield f"{word.rstrip('=')} is {'now required' if word[:-1] in now else 'gone'}"
    for word in now:
        if word != "*" and not word.endswith("=") and word not in was and f"{word}=" not in was:
            yield f"{word} is new and required"


def _is_ours(thing):
    return getattr(thing, "__module__", "").split(".")[0] in PACKAGES


def _arguments(thing):
    if inspect.isclass(thing) and not _has_constructor(thing):
        return None
    if not callable(thing) or not _is_ours(thing):
        return None
    words = []
    for name, parameter in inspect.signature(thing).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            words.append(f"{name}...=")
        elif name != "self" and not name.startswith("_"):
            words.append(name if parameter.default is parameter.empty else f"{name}=")
    return words


def _has_constructor(cls):
    """Enumerations, protocols and plain exceptions have only Python's, which may vary."""
    return _is_ours(cls.__init__) or hasattr(cls, "_fields") or hasattr(cls, "model_fields")


def _members(cls):
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    fields += [*getattr(cls, "model_fields", ()), *getattr(cls, "__members__", ())]
    members = dict.fromkeys(fields)
    for base in filter(_is_ours, cls.__mro__):
        for name, member in vars(base).items():
            if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                members.setdefault(name, _arguments(getattr(cls, name)))
            elif isinstance(member, property | cached_property) or name in getattr(
                cls, "_fields", ()
            ):
                members.setdefault(name, None)
    members.pop("model_post_init", None)  # Pydantic puts it there.
    return [(name, given) for name, given in members.items() if not name.startswith("_")]


def _command_arguments(command):
    """A command's positional arguments have no names that a user types, so they are numbered."""
    places = [p for p in command.params if p.param_type_name == "argument"]
    options = [p for p in command.params if p.param_type_name == "option"]
    return [
        *(f"{number}{'' if p.required else '='}" for number, p in enumerate(places, 1)),
        "*",
        *(f"{flag}{'' if p.required else '='}" for p in options for flag in p.opts),
        *(f"{flag}=" for p in options for flag in p.secondary_opts),
    ]


def _routes():
    from acquisition.trainer.server import make_app

    for route in make_app(None).routes:
        for method in sorted(getattr(route, "methods", {"GET"}) - {"HEAD"}):
            yield f"{method} {route.path or '/'}"


if __name__ == "__main__":
    surface = current()
    if faults := list(breaks(promised(), surface)):
        sys.exit("\n".join(faults))
    lines = (
        name if given is None else f"{name}({', '.join(given)})" for name, given in surface.items()
    )
    kept = dict.fromkeys([*RECORD.read_text(encoding="utf-8").splitlines(), *lines])
    RECORD.write_text("".join(f"{line}\n" for line in kept), encoding="utf-8")
