"""What some files and folders hold of each channel, within the spans of time that are wanted."""

import stat
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import filterfalse
from pathlib import Path

import numpy as np

from processing.errors import InputError, caution
from processing.formats.continuous.blocks import BlockFile, Channel, Headers, Segment, overlapping
from processing.formats.continuous.mseed import MiniSeed
from processing.formats.continuous.rg16 import Rg16
from processing.formats.continuous.sac import Sac
from processing.formats.continuous.search import Span, glance, locate
from processing.formats.inputs import note_input
from processing.formats.node_formats import how_to_convert, how_to_convert_by_name
from processing.formats.record_files import file_head
from processing.formats.seismology import stream_format
from processing.formats.text import AnyPath, counted, require_file

OBSPY = threading.Lock()
"""Held while ObsPy decodes records or evaluates a response: its C libraries have global state."""

_OPENERS = {"MSEED": MiniSeed.open, "SAC": Sac.open, "RG16": Rg16.open}
_READ = "miniSEED, SAC or RG16"
_SUFFIXES = (".mseed", ".miniseed", ".msd", ".ms", ".sac", ".fcnt", ".rg16")
_MSEED_3 = "this is miniSEED 3; export it as miniSEED 2"


class Holdings:
    """Continuous records. Only a few headers of each file are read until ``locate`` is called.

    Attributes
    ----------
    stationxml : list of Path
        The StationXML that was among the files.
    span : tuple of int
        Nanoseconds UTC of the earliest and the latest sample that was seen.
    rates : dict
        The samples a second of each channel that was seen.
    """

    def __init__(self, paths: Iterable[AnyPath]) -> None:
        self.stationxml: list[Path] = []
        self.rates: dict[Channel, float] = {}
        self._located: dict[Channel, list[tuple[BlockFile, Headers]]] = defaultdict(list)
        named = list(map(Path, paths))
        self._files = [(file, glance(file)) for file in self._open_all(named)]
        seen = [(file, header) for file, blocks in self._files for header in blocks.tolist()]
        if not seen:
            place = named[0] if named else "cut"
            raise InputError.at(
                place, f"there are no samples here; name files or folders of {_READ}"
            )
        _, _, starts, ends, _, _ = zip(*(header for _, header in seen), strict=True)
        self.span: Span = min(starts), max(ends)
        for file, rate, code in {(file, rate, code) for file, (*_, rate, code) in seen}:
            self.rates[file.channel(code)] = max(rate, self.rates.get(file.channel(code), 0))

    def locate(self, spans: Sequence[Span]) -> None:
        """Find the blocks that hold these spans, which are all that can then be read."""
        for file, seen in self._files:
            if not len(blocks := locate(file, seen, spans)):
                continue
            note_input(file.path)
            blocks = blocks[blocks["code"].argsort(kind="stable")]
            codes, firsts = np.unique(blocks["code"], return_index=True)
            for code, own in zip(codes.tolist(), np.split(blocks, firsts[1:]), strict=True):
                self._located[file.channel(code)].append((file, own))
                self.rates[file.channel(code)] = float(own["rate"].max())

    def seconds_held(self, channel: Channel, start: int, end: int) -> float:
        """How much of a span a channel's blocks hold, by their headers."""
        held = 0
        for _, blocks in self._located.get(channel, ()):
            shares = np.minimum(blocks["end"], end) - np.maximum(blocks["start"], start)
            held += int(shares[shares > 0].sum())
        return min(held, end - start) / 1e9

    def read(self, channel: Channel, start: int, end: int) -> list[Segment]:
        """A channel's samples from one time to another, and maybe some on either side."""
        found = []
        for file, blocks in self._located.get(channel, ()):
            if len(wanted := overlapping(blocks, start, end)):
                with OBSPY:
                    found += file.segments(wanted, start, end)
        return found

    def _open_all(self, paths: Sequence[Path]) -> Iterator[BlockFile]:
        """A file that is named must be read. In a folder, one that cannot be is pointed out."""
        left_out: list[InputError] = []
        named = set(paths)
        for path in filterfalse(Path.is_dir, paths):
            require_file(path)
        for path, size in _distinct_files(paths, set()):
            try:
                if file := self._open(path, size, path in named):
                    yield file
            except InputError as error:
                if path in named:
                    raise
                left_out.append(error)
        if left_out:
            caution(f"{counted(len(left_out), 'file')} left out, such as {left_out[0]}")

    def _open(self, path: Path, size: int, named: bool) -> BlockFile | None:
        head = file_head(path)
        if format := stream_format(head):
            return _OPENERS[format](path, size, head)
        if b"FDSNStationXML" in head:
            self.stationxml.append(path)
            return None
        advice = how_to_convert(head) or how_to_convert_by_name(path)
        advice = _MSEED_3 if head.startswith(b"MS\3") else advice
        if advice or named or path.suffix.lower() in _SUFFIXES:
            raise InputError.at(path, advice or f"this is not {_READ}; export it as one of them")
        return None


def _distinct_files(paths: Iterable[Path], seen: set[object]) -> Iterator[tuple[Path, int]]:
    """The files named and those at any depth of the folders, with their sizes: each only once."""
    for path in paths:
        try:
            status = path.stat()
        except FileNotFoundError:
            caution(f"{path} is left out: it is a link to nothing")
            continue
        if (key := (status.st_dev, status.st_ino) if status.st_ino else path.resolve()) in seen:
            continue
        seen.add(key)
        if stat.S_ISDIR(status.st_mode):
            visible = (inner for inner in path.iterdir() if inner.name[0] != ".")
            yield from _distinct_files(sorted(visible, key=str), seen)
        elif stat.S_ISREG(status.st_mode):
            yield path, status.st_size
