"""The ``recorder`` fixture: a simulated unit, or with ``--recorder-port`` a device.

pytest loads this in every project where Shotpoint is installed, so it imports nothing and hooks
nothing until it is used, and loading it asks nothing of a recent pytest.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from hil.bench import Bench

_WISHES = ("model", "firmware", "seed", "baud", "epoch_ns")


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("shotpoint", "Shotpoint recorders").addoption
    add("--recorder-port", metavar="PORT", help="test the device on this port")
    add("--recorder-rig", metavar="PORT", help="drive that device in lockstep through this port")
    add("--recorder-baud", type=int, default=115_200, metavar="BAUD", help="the line's speed")
    add("--recorder-model", default="prs1", metavar="MODEL", help="a model or a profile file")
    add("--recorder-firmware", metavar="FILE.py:CLASS", help="simulate this firmware")
    add("--recorder-seed", type=int, metavar="N", help="replay this seed's parts, noise and faults")
    add("--recorder-erase", action="store_true", help="allow a device's data to be erased")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "recorder(model, firmware, seed): the unit that the recorder fixture simulates"
    )


@pytest.fixture(scope="session")
def _recorder_device(pytestconfig: pytest.Config) -> Iterator[Any]:
    """The link or the rig to the device, opened once; None without ``--recorder-port``."""
    from firmware_sim.states import ARMED
    from hil import OutsideDevice, SerialLink

    options = pytestconfig.option
    port, rig, baud = options.recorder_port, options.recorder_rig, options.recorder_baud
    with ExitStack() as opened:
        try:
            if rig and not port:
                raise OSError("--recorder-rig needs --recorder-port too")
            device: Any = port and opened.enter_context(
                OutsideDevice(port, rig, baud=baud) if rig else SerialLink(port, baud=baud)
            )
            if port and not rig and not options.recorder_erase:
                status = device.run(device.host.status())
                if status.used_bytes or status.state in ARMED:
                    raise OSError(f"{port} is armed or holds data; allow it with --recorder-erase")
        except OSError as error:
            pytest.exit(str(error), pytest.ExitCode.USAGE_ERROR)
        yield device


@pytest.fixture
def recorder(request: pytest.FixtureRequest, _recorder_device: Any) -> Iterator[Bench]:
    """A ``Bench`` with an empty unit on it. A failure shows the transcript and the seed."""
    from firmware_sim.loading import load_firmware
    from hil import PortBench, SerialLink, SimulatedBench

    options, device, wishes = request.config.option, _recorder_device, _wishes(request)
    if device and "firmware" in wishes:
        pytest.skip("tests its own firmware class, not a device")
    if isinstance(device, SerialLink):
        device.run(device.host.discard())
        bench: Bench = PortBench(device, seed=wishes.get("seed", 0))
    else:
        usual = {
            "model": options.recorder_model,
            "firmware": device or load_firmware(options.recorder_firmware),
            "baud": options.recorder_baud,
        }
        bench = SimulatedBench(**usual | wishes)
    request.config.pluginmanager.register(reporter := _Reporter(bench))
    yield bench
    request.config.pluginmanager.unregister(reporter)
    if isinstance(device, SerialLink):
        device.damage(None)
        device.run(device.host.discard())


@pytest.fixture
def rigged_recorder(recorder: Bench) -> Bench:
    """The same, for tests that control time, power or inputs. They skip on a bare port."""
    from hil import SimulatedBench

    if not isinstance(recorder, SimulatedBench):
        pytest.skip("needs a simulated unit, or --recorder-rig")
    return recorder


class _Reporter:
    """Adds the transcript to a failure. It is a plugin only while a test has a bench."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self) -> Generator[None, Any, None]:
        report = (yield).get_result()
        if report.failed:
            title = f"recorder transcript (replay with --recorder-seed {self._bench.seed})"
            report.sections.append((title, self._bench.transcript()))


def _wishes(request: pytest.FixtureRequest) -> dict[str, Any]:
    """What the test's markers ask for, the nearest first."""
    wishes: dict[str, Any] = {}
    for marker in request.node.iter_markers("recorder"):
        wishes = dict(zip(_WISHES, marker.args, strict=False)) | marker.kwargs | wishes
    if unknown := wishes.keys() - set(_WISHES):
        problem = f"the recorder marker has no {min(unknown)!r}; give {', '.join(_WISHES)}"
        pytest.fail(problem, pytrace=False)
    seed = request.config.option.recorder_seed
    return wishes if seed is None else wishes | {"seed": seed}
