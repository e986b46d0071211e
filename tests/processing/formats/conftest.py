"""Records built byte by byte from the standards, owing nothing to our writers."""

import struct

import numpy as np
import pytest


@pytest.fixture
def segy(tmp_path):
    """Make a SEG-Y file. Headers map a first byte to a struct code and a value."""

    def pack(size, order, fields):
        header = bytearray(size)
        for byte, (code, value) in fields.items():
            struct.pack_into(order + code, header, byte - 1, value)
        return bytes(header)

    def make(headers, samples=None, binary=None, order=">", code=5, count=4, name="made.sgy"):
        samples = samples or np.arange(count).astype(order + "f4").tobytes()
        common = {17: ("H", 1000), 21: ("H", count), 25: ("h", code), **(binary or {})}
        parts = [] if binary is False else [b" " * 3200, pack(400, order, common)]
        for fields in headers:
            parts += [pack(240, order, {115: ("H", count), 117: ("H", 1000), **fields}), samples]
        (tmp_path / name).write_bytes(b"".join(parts))
        return tmp_path / name

    return make


@pytest.fixture
def seg2(tmp_path):
    """Make a SEG-2 file of a shot at x = 0, with a geophone every 2 m from x = 1."""

    def strings(order, keywords):
        texts = [f"{keyword} {value}\0".encode() for keyword, value in keywords.items()]
        return b"".join(struct.pack(order + "H", len(t) + 2) + t for t in texts) + bytes(2)

    def make(data=None, name="made.seg2", order="<", **keywords):
        data = np.eye(4, 8) if data is None else data
        text = strings(order, {"SAMPLE_INTERVAL": 0.001, "SOURCE_LOCATION": 0, **keywords})
        blocks = []
        for row, trace in enumerate(data):
            own = strings(order, {"CHANNEL_NUMBER": row + 1, "RECEIVER_LOCATION": 1 + 2 * row})
            sizes = (32 + len(own), 4 * len(trace), len(trace))
            fixed = struct.pack(order + "HHIIB19x", 0x4422, *sizes, 4)
            blocks.append(fixed + own + trace.astype(order + "f4").tobytes())
        pointers = np.cumsum([32 + 4 * len(data) + len(text), *map(len, blocks[:-1])])
        head = struct.pack(order + "4H24x", 0x3A55, 1, 4 * len(data), len(data))
        parts = [head, pointers.astype(order + "u4").tobytes(), text, *blocks]
        (tmp_path / name).write_bytes(b"".join(parts))
        return tmp_path / name

    return make


@pytest.fixture
def typed(tmp_path):
    """Make a text file."""

    def make(text, name="typed.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return make
