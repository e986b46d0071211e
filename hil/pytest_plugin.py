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

_WISHES = ("model", "firmware", "seed", "baud", "epoch_ns", "driver")


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("shotpoint", "Shotpoint recorders").addoption
    add("--recorder-port", metavar="PORT", help="test the device on this port")
    add("--recorder-rig", metavar="PORT", help="drive that device in lockstep through this port")
    add("--recorder-baud", type=int, metavar="BAUD", help="the line's speed")
    add("--recorder-model", metavar="MODEL", help="a model or a profile file")
    add("--recorder-firmware", metavar="FILE.py:CLASS", help="simulate this firmware")
    add("--recorder-driver", metavar="FILE.py:CLASS", help="for a recorder with its own protocol")
    add("--recorder-trace", metavar="FILE", help="add every byte to this capture")
    add("--recorder-seed", type=int, metavar="N", help="replay this seed's parts, noise and faults")
    add("--recorder-erase", action="store_true", help="allow a device's data to be erased")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "recorder(model, firmware, seed, driver): the unit on the recorder fixture"
    )


@pytest.fixture(scope="session")
def _recorder_device(pytestconfig: pytest.Config) -> Iterator[tuple[Any, Any]]:
    """The driver, and the link or the rig to the device; no link without ``--recorder-port``."""
    from firmware_sim.settings import SettingsError
    from hil import OutsideDevice, SerialLink
    from hil.capture import capturing
    from hil.drivers import load_driver, operate

    options = pytestconfig.option
    port, rig = options.recorder_port, options.recorder_rig
    with ExitStack() as opened:
        try:
            if rig and not port:
                raise OSError("--recorder-rig needs --recorder-port too")
            driver = load_driver(options.recorder_driver)
            baud = options.recorder_baud or driver.baud
            opened.enter_context(capturing(options.recorder_trace))
            device: Any = port and opened.enter_context(
                OutsideDevice(port, rig, baud=baud) if rig else SerialLink(port, baud=baud)
            )
            if port and not rig and not options.recorder_erase:
                unit = operate(device.host, device.run, driver)
                if unit.status().armed or not unit.is_empty():
                    raise OSError(f"{port} is armed or holds data; allow it with --recorder-erase")
        except (OSError, SettingsError) as error:
            pytest.exit(str(error), pytest.ExitCode.USAGE_ERROR)
        yield driver, device


@pytest.fixture
def recorder(request: pytest.FixtureRequest, _recorder_device: tuple[Any, Any]) -> Iterator[Bench]:
    """A ``Bench`` with an empty unit on it. A failure shows the transcript and the seed."""
    from firmware_sim.loading import load_firmware
    from hil import PortBench, SerialLink, SimulatedBench
    from hil.drivers import load_driver

    options, (driver, device), wishes = request.config.option, _recorder_device, _wishes(request)
    if device and "firmware" in wishes:
        pytest.skip("tests its own firmware class, not a device")
    if device and "driver" in wishes and load_driver(wishes["driver"]).__name__ != driver.__name__:
        pytest.skip("is for another driver than that of --recorder-driver")
    if isinstance(device, SerialLink):
        bench: Bench = PortBench(device, seed=wishes.get("seed", 0), driver=driver)
        bench.operator.discard()
    else:
        named = options.recorder_firmware
        usual: dict[str, Any] = {
            "model": options.recorder_model,
            "firmware": device or (load_firmware(named) if named else None),
            "baud": options.recorder_baud,
            "driver": driver,
        }
        bench = SimulatedBench(**usual | wishes)
    request.config.pluginmanager.register(reporter := _Reporter(bench))
    yield bench
    request.config.pluginmanager.unregister(reporter)
    if isinstance(device, SerialLink):
        device.damage(None)
        bench.operator.discard()


@pytest.fixture
def rigged_recorder(recorder: Bench) -> Bench:
    """The same, for tests that control time, power or inputs. They skip on a bare port."""
    from hil import SimulatedBench

    if not isinstance(recorder, SimulatedBench):
        pytest.skip("needs a simulated unit, or --recorder-rig")
    return recorder


class _Reporter:
    """Adds the transcript to a failure, and skips a test that asks more than a driver claims.

    It is a plugin only while a test has a bench.
    """

    def __init__(self, bench: Bench) -> None:
        self._bench = bench

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self, call: Any) -> Generator[None, Any, None]:
        from hil.errors import Unsupported

        report = (yield).get_result()
        beyond = call.excinfo and call.excinfo.errisinstance(Unsupported)
        if report.failed and beyond and not self._bench.operator.can("wire"):
            path, line, _ = report.location
            report.outcome = "skipped"
            report.longrepr = path, (line or 0) + 1, f"Skipped: {call.excinfo.value}"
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
