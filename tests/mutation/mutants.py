"""Small faults in C source, one to a mutant: operators, constants, widths, dropped statements."""

import random
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import hil

EXAMPLE = Path(hil.__file__).with_name("arm")
LOGIC = ("recorder.c", "frame.c", "frame.h", "nmea.c", "nmea.h", "trigger.c", "trigger.h")
"""The recorder itself. The other files are the board, which a port replaces."""

_TOKEN = re.compile(
    r"""/\*.*?\*/ | \#(?:include|pragma)[^\n]* | "(?:\\.|[^"])*" | '(?:\\.|[^'])' | \w+
    | -> | \+\+ | -- | && | \|\| | <<=? | >>=? | [-+*/%&|^<>=!]= | \S""",
    re.DOTALL | re.VERBOSE,
)
_OPERATORS = {
    "<": ["<=", ">="], "<=": ["<", ">"], ">": [">=", "<="], ">=": [">", "<"],
    "==": ["!="], "!=": ["=="], "&&": ["||"], "||": ["&&"], "!": [""], "~": [""],
    "+": ["-"], "-": ["+"], "*": ["/"], "/": ["*"], "%": ["/"], "++": ["--"], "--": ["++"],
    "<<": [">>"], ">>": ["<<"], "&": ["|"], "|": ["&"], "^": ["|"],
    "+=": ["-=", "="], "-=": ["+=", "="], "|=": ["&=", "="], "&=": ["|=", "="], "^=": ["|=", "="],
}  # fmt: skip
_NARROWER = {
    "int64_t": "int32_t",
    "uint64_t": "uint32_t",
    "uint32_t": "uint16_t",
    "uint16_t": "uint8_t",
}
_DECLARES = re.compile(r"u?int\d*(_t)?|unsigned|bool|char|const|static|struct|[A-Z][a-z]\w*")


@dataclass(frozen=True)
class Mutant:
    file: str
    start: int
    end: int
    new: str
    kind: str
    line: int
    before: str
    after: str

    def applied_to(self, source: str) -> str:
        return source[: self.start] + self.new + source[self.end :]

    @property
    def name(self) -> str:
        """It depends on the line's text and not its number, so it outlasts edits elsewhere."""
        return f"{zlib.crc32(f'{self.file}{self.before}{self.after}'.encode()):08x}"


def mutants_of(file: str, source: str) -> Iterator[Mutant]:
    """Every mutant of one file. Some will not compile, and some compile to the same code."""
    tokens = [t for t in _TOKEN.finditer(source) if not re.match(r"/\*|#\w", t[0])]
    edits = [(*t.span(), new, kind) for t in tokens for kind, new in _replacements(t[0])]
    edits += [(start, end, "{}", "statement") for start, end in _statements(tokens)]
    for start, end, new, kind in edits:
        first, last = source.rfind("\n", 0, start) + 1, source.index("\n", end)
        lines = source[first:last], source[first:start] + new + source[end:last]
        before, after = (" ".join(text.split()) for text in lines)
        yield Mutant(file, start, end, new, kind, source.count("\n", 0, start) + 1, before, after)


def draw(half: str, seed: int, files: Iterable[str] = LOGIC) -> list[Mutant]:
    """The mutants of one half in a random order: `practice`, or `held-out`.

    The first is for improving the checks. The second measures them, and only for as long as
    nobody writes a check with its survivors in view.
    """
    every = (m for file in files for m in mutants_of(file, (EXAMPLE / file).read_text()))
    chosen = [m for m in every if ("practice", "held-out")[int(m.name, 16) >> 7 & 1] == half]
    return sorted(chosen, key=lambda mutant: random.Random(f"{seed}{mutant.name}").random())


def _replacements(token: str) -> list[tuple[str, str]]:
    if token in _NARROWER:
        return [("width", _NARROWER[token])]
    if token in ("true", "false"):
        return [("constant", "true" if token == "false" else "false")]
    if token[0].isdigit():
        value, form = int(token, 0), "0x{:X}" if token.startswith("0x") else "{}"
        return [("constant", form.format(new)) for new in (value + 1, value - 1) if new >= 0]
    if token[0] == "'":
        return [("constant", f"({token} + 1)")]
    if token[0] == '"':
        return [("constant", token[:-2] + '?"')]
    return [("operator", new) for new in _OPERATORS.get(token, ())]


def _statements(tokens: list[re.Match[str]]) -> Iterator[tuple[int, int]]:
    """The spans of simple statements inside functions, other than declarations."""
    first, brackets, blocks = 0, 0, []
    for index, token in enumerate(tokens):
        text, opening = token[0], tokens[first][0]
        brackets += (text == "(") - (text == ")")
        if brackets:
            continue
        if text == "{":
            blocks.append(tokens[index - 1][0] in (")", "else") and "=" not in tokens[first + 1][0])
        in_code = bool(blocks) and all(blocks)
        if text == ";" and in_code and not _DECLARES.fullmatch(opening):
            yield tokens[first].start(), token.end()
        if text == "}":
            blocks.pop()
        ends_head = text == ")" and opening in ("if", "for", "while")
        if text in (";", "else") or ends_head or (text in "{}" and in_code):
            first = index + 1
