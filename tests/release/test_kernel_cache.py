"""A cached kernel is used when it is right, and only then. Both packages' caches are held to it."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import firmware_sim.compiling
from processing.errors import InputWarning

SOURCES = {
    "constants": "OFFSET = 1\n",
    "unrelated": "NAME = 'a'\n",
    "helper": """
from {package}.compiling import njit
from sample.constants import OFFSET

@njit(inline="never")
def shifted(x):
    return 10 * x + OFFSET
""",
    "kernel": """
from {package}.compiling import njit
from sample import helper

@njit(cache=True)
def kernel(x):
    return helper.shifted(x) + 100
""",
}


class Sample:
    """A small package, which is imported afresh for each call as a new process would."""

    def __init__(self, folder):
        self.folder = folder

    def edit(self, module, old, new):
        path = self.folder / f"{module}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def load(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "sample"]:
            del sys.modules[name]
        importlib.invalidate_caches()
        return importlib.import_module("sample.kernel")

    def call(self, *arguments):
        """The kernel's answer, and whether its code came from the cache."""
        kernel = self.load().kernel
        return kernel(*arguments or [2]), bool(kernel.stats.cache_hits)


@pytest.fixture(params=["processing", "firmware_sim"])
def sample(request, tmp_path, monkeypatch):
    (folder := tmp_path / "sample").mkdir()
    for name, text in SOURCES.items():
        (folder / f"{name}.py").write_text(text.format(package=request.param))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.setattr(firmware_sim.compiling, "_PACKAGE", folder)
    return Sample(folder)


geophysics_only = pytest.mark.parametrize("sample", ["processing"], indirect=True)


def test_a_change_in_another_file_is_noticed_if_the_kernel_rests_on_it(sample):
    assert [sample.call(), sample.call()] == [(121, False), (121, True)]
    sample.edit("unrelated", "'a'", "'b'")
    assert sample.call() == (121, True)
    sample.edit("helper", "10 *", "20 *")
    assert sample.call() == (141, False)
    sample.edit("constants", "1", "5")
    assert [sample.call(), sample.call()] == [(145, False), (145, True)]
    assert len(list(sample.folder.rglob("*.nbc"))) == 1


def test_an_update_between_import_and_first_call_is_not_mistaken_for_compiled(sample):
    kernel = sample.load().kernel
    sample.edit("helper", "10 *", "20 *")
    assert kernel(2) == 121
    assert sample.call() == (141, False)


def test_each_signature_is_kept(sample):
    assert [sample.call(x) for x in (2, 0.5, 2, 0.5)] == [
        (121, False),
        (106, False),
        (121, True),
        (106, True),
    ]


def flip_a_bit_of_the_machine_code(data):
    at = data.find(b"\x7fELF") + 5  # on Linux, the object file's byte order
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


def test_a_damaged_cache_is_rebuilt(sample):
    sample.call()
    (file,) = sample.folder.rglob("*.nbc")
    damages = lambda _: b"", lambda d: d[:-1], lambda d: d[::-1], flip_a_bit_of_the_machine_code
    for damage in damages:
        file.write_bytes(damage(file.read_bytes()))
        assert [sample.call(), sample.call()] == [(121, False), (121, True)]


def test_a_full_disk_does_not_stop_a_kernel(sample, monkeypatch):
    def full(path, _):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert sample.call() == (121, False)
    assert not list(sample.folder.glob("__pycache__/*"))


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache by XDG_CACHE_HOME")
def test_a_read_only_install_uses_the_users_cache_or_none(sample, tmp_path, monkeypatch, recwarn):
    (blocked := sample.folder / "__pycache__").touch()  # Permissions would not stop root.
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    assert [sample.call(), sample.call()] == [(121, False), (121, True)]
    monkeypatch.setenv("XDG_CACHE_HOME", str(blocked))
    assert [sample.call(), sample.call()] == [(121, False), (121, False)]
    told = [w for w in recwarn if w.category is InputWarning and "NUMBA_CACHE" in str(w.message)]
    assert len(told) == ("processing" in (sample.folder / "kernel.py").read_text())


@geophysics_only
def test_comments_and_neighbours_in_the_same_file_cost_no_compiling(sample):
    sample.call()
    sample.edit("helper", "@njit", "def neighbour():\n    pass\n\n# A comment.\n@njit")
    sample.edit("kernel", "@njit", "\n\n@njit")
    assert sample.call() == (121, True)


@geophysics_only
def test_a_table_an_option_and_a_named_tuples_order_are_noticed(sample):
    sample.edit("constants", "OFFSET = 1", "import numpy\nOFFSET = numpy.zeros(2000)")
    sample.edit("helper", "10 * x + OFFSET", "x.a + OFFSET[1000]")
    sample.edit("kernel", "@njit", "import collections as c\nP = c.namedtuple('P', 'a b')\n@njit")

    def call():
        module = sample.load()
        return module.kernel(module.P(1, 2)), bool(module.kernel.stats.cache_hits)

    assert [call(), call()] == [(101, False), (101, True)]
    sample.edit("constants", "(2000)", "(2000)\nOFFSET[1000] = 10")
    assert call() == (111, False)
    sample.edit("kernel", "'a b'", "'b a'")
    assert call() == (112, False)
    sample.edit("helper", 'inline="never"', "fastmath=True")
    assert call() == (112, False)


@geophysics_only
def test_a_change_to_an_intrinsic_is_noticed(sample):
    (sample.folder / "constants.py").write_text("""
from numba import extending, types

@extending.intrinsic
def one(typing):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, 1)
""")
    sample.edit("helper", "import OFFSET", "import one")
    sample.edit("helper", "OFFSET", "one()")
    assert [sample.call(), sample.call()] == [(121, False), (121, True)]
    sample.edit("constants", "int64, 1", "int64, 7")
    assert sample.call() == (127, False)


def test_the_real_kernels_have_the_same_fingerprints_in_another_process():
    code = """
import processing.eikonal.sweeping as a, processing.rays.search as b
from processing.fingerprint import fingerprint
kernels = [k for module in (a, b) for k in vars(module).values() if hasattr(k, "py_func")]
digest = f"{len(kernels)} {fingerprint(*kernels)}"
"""
    exec(code, here := {})
    other = os.environ | {"PYTHONHASHSEED": "1"}
    there = subprocess.check_output([sys.executable, "-c", f"{code}print(digest)"], env=other)
    assert here["kernels"]
    assert there.decode().strip() == here["digest"]
