"""The C firmware, under QEMU with its UARTs on ptys."""

import random
from contextlib import closing
from importlib.resources import files

import numpy as np
import pytest

import acquisition
from firmware_sim.frames import Frame
from firmware_sim.messages import REQUESTS, WINDOW, Command
from hil import OutsideDevice, RigError, SimulatedBench, read_upload
from hil.live.endpoints import Pty
from tests.hil import qemu


@pytest.fixture(scope="module")
def elf(tmp_path_factory):
    return qemu.build(tmp_path_factory.mktemp("arm"))


@pytest.fixture(scope="module")
def ports(elf):
    with qemu.running(elf) as ports:
        yield ports


def test_it_passes_on_its_port_alone(shotpoint, elf):
    with qemu.running(elf) as (port, _):
        outcome = shotpoint("recorder", "check", port)
    assert outcome.stdout.strip() == "21 passed, 0 failed, 11 skipped"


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


def test_a_device_that_is_not_there_is_named():
    with (
        closing(Pty()) as data,
        closing(Pty()) as rig,
        OutsideDevice(data.url, rig.url, timeout_s=1) as device,
        pytest.raises(RigError, match="did not finish POWER_ON"),
    ):
        SimulatedBench(firmware=device)
