"""The C firmware, under QEMU with its UARTs on ptys."""

import random
import select
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from importlib.resources import files

import numpy as np
import pytest

import acquisition
from firmware_sim.frames import Deframer, Frame
from firmware_sim.messages import REQUESTS, WINDOW, Command, Identity
from hil import OutsideDevice, RigError, SerialLink, SimulatedBench, read_upload
from hil.conformance import CHECKS, check_port
from hil.live.endpoints import Pty
from hil.rig import CONDITIONS
from tests.hil import qemu


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    return qemu.build(tmp_path_factory.mktemp("arm"))


@pytest.fixture(scope="module")
def ports(command):
    with qemu.running(command) as ports:
        yield ports


def test_it_passes_on_its_port_alone(command):
    """Off the rig the device's time is real, so three of them share the waiting.

    A machine that stalls can miss a window. A check that fails is therefore given more tries,
    which would not save a firmware that breaks the rule.
    """

    def failures(names):
        with qemu.running(command) as (port, _), SerialLink(port) as link:
            for _ in range(5):
                results = check_port(link, erase=True, only=names)
                left = [result for result in results if result.outcome != "passed"]
                if not (names := [result.name for result in left]):
                    break
        return [result.report() for result in left]

    names = [check.name for check in CHECKS if not check.needs_rig]
    assert len(names) == 21
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(failures, [names[k::3] for k in range(3)])) == [[], [], []]


def test_it_passes_on_the_rig(shotpoint, ports):
    outcome = shotpoint("recorder", "check", ports[0], "--rig", ports[1])
    assert outcome.stdout.strip() == "30 passed, 0 failed, 2 skipped"


def test_three_channels_and_a_stuck_gain_bit_match_the_simulated_unit(ports):
    with OutsideDevice(*ports) as device:
        benches = SimulatedBench("prs4", seed=4), SimulatedBench("prs4", device, seed=4)
        for bench in benches:
            bench.shake(lambda t: np.outer([1, -3, 9], 10 ** (3 * t - 8) * np.sin(50 * t)))
            bench.unit.stick_gain_bit(1)
        simulated, real = (bench.record(1.5)[0] for bench in benches)
    assert simulated.clipped.any()
    assert np.array_equal(real.counts, simulated.counts)


def test_it_answers_random_requests_as_the_simulated_unit_does(ports):
    chance = random.Random(0)
    with OutsideDevice(*ports) as device:
        benches = SimulatedBench(), SimulatedBench(firmware=device)
        for number in range(300):
            command = chance.choice([*Command, Command.SET_WINDOWS, Command.ARM])
            size = REQUESTS[command].fields.size + (chance.random() < 0.1)
            payload = bytes(chance.choices([0, 0, 0, 1, 255], k=size))
            if command is Command.SET_WINDOWS:
                payload += WINDOW.pack(
                    benches[0].unit.board.clock() + 10**8, chance.randrange(9), 0
                )
            frame = Frame(number % 256, command, payload).encode()
            data = chance.randbytes(chance.randrange(4)) + frame[chance.random() < 0.05 :]
            if number % 20 == 0:
                for bench in benches:
                    bench.run(bench.host.stop())
                    bench.prepare()
            simulated, real = (b.run(b.host.line.pause(80_000_000, data)) for b in benches)
            assert real == simulated, benches[1].transcript()
        assert benches[1].upload().image == benches[0].upload().image != b""


def test_as_a_station_of_quickstart_it_gives_the_same_samples(ports, tmp_path):
    plan = acquisition.load_plan("quickstart")
    unit = next(p for p in plan.deployments[0].placements if p.instrument == "prs1")
    text = files("acquisition").joinpath("scenarios/quickstart.toml").read_text()
    device = f'[[firmware]]\nport = "{ports[0]}"\nrig = "{ports[1]}"\nstations = ["{unit.station}"]'
    (tmp_path / "arm.toml").write_text(f"{text}\n{device}\n")
    with OutsideDevice(*ports), pytest.raises(OSError, match="cannot open"):
        acquisition.simulate(tmp_path / "arm.toml", tmp_path / "busy")
    acquisition.simulate(tmp_path / "arm.toml", tmp_path / "arm")
    acquisition.simulate(plan, tmp_path / "python")
    real, simulated = (
        read_upload(tmp_path / run / f"field/uploads/1/{unit.serial}.upload")
        for run in ("arm", "python")
    )
    assert [record.counts.shape for record in real.records()] == [(1, 14_400)] * 4
    assert (real.image, real.closing) == (simulated.image, simulated.closing)


def test_a_device_is_offered_no_tape_and_is_named_if_it_is_not_there():
    with closing(Pty()) as data, closing(Pty()) as rig:
        with (
            OutsideDevice(data.url, rig.url, timeout_s=0.1) as device,
            pytest.raises(RigError, match="did not finish POWER_ON"),
        ):
            SimulatedBench("sgr", device)
        select.select(rig.descriptors(), [], [], 120)
        (frame,) = Deframer(1024).feed(rig.read(0))
    offered = Identity.unpack(frame.payload[CONDITIONS.size :])
    assert (offered.model, offered.features) == ("sgr", 0)
