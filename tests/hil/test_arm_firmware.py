"""The C firmware, under QEMU with its UARTs on ptys."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from importlib.resources import files

import numpy as np
import pytest

import acquisition
from firmware_sim import Kind, Program
from firmware_sim.frames import Frame
from firmware_sim.messages import REQUESTS, SECOND, WINDOW, Command, requests_of
from hil import OutsideDevice, RigError, SerialLink, SimulatedBench, Window, read_upload
from hil.bench import EPOCH_NS
from hil.conformance import check_port, check_simulated
from hil.conformance.suite import CHECKS
from hil.live.endpoints import Pty
from tests.hil import qemu


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    return qemu.build(tmp_path_factory.mktemp("arm") / "Sismo à Québec")


@pytest.fixture(scope="module")
def ports(command):
    with qemu.running(command) as ports:
        yield ports


def test_it_passes_on_its_port_alone(command):
    """Off the rig the device's time is real, so several of them share the waiting.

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

    names = [check.name for check in CHECKS if not (check.needs_rig or check.slow)]
    names.remove("far_commands")
    with ThreadPoolExecutor(count := 7) as pool:
        assert list(pool.map(failures, [names[k::count] for k in range(count)])) == [[]] * count


def test_it_passes_on_the_rig(shotpoint, ports):
    """A few checks, as each model. ``test_mutation.py`` makes them all, without QEMU."""
    options = [f"--only={name}" for name in ("states", "samples", "trigger", "week_rollover")]
    outcome = shotpoint("recorder", "check", ports[0], "--rig", ports[1], *options)
    assert outcome.stdout.strip() == "4 passed, 0 failed, 0 skipped"


@pytest.mark.parametrize(
    ("model", "checks"),
    [("prs4", ["window_table", "trigger"]), ("sgr", ["power_loss", "tape_jam", "spoilt_memory"])],
)
def test_it_passes_with_a_trigger_and_with_a_tape(ports, model, checks):
    with OutsideDevice(*ports) as device:
        results = list(check_simulated(model, firmware=device, only=checks))
    assert [(r.name, r.outcome, r.message) for r in results] == [(c, "passed", "") for c in checks]


def test_it_keeps_the_same_events_as_the_simulated_unit(ports):
    """One event spans two blocks, the next overlaps its record, and the last meets the end."""
    program = Program(60, 20, 200, 35, pre_event_samples=90, event_samples=200)

    def events(bench):
        bench.prepare(program)
        bench.shake(
            lambda t: sum(
                size * (t > onset) * np.exp(-3 * np.abs(t - onset)) * np.sin(50 * t)
                for onset, size in ((10.3, 1e-7), (12.4, 1e-5), (22, 1e-4))
            )
        )
        return bench.record(22, kind=Kind.TRIGGERED, start_ns=EPOCH_NS + SECOND), bench.upload()

    with OutsideDevice(*ports) as device:
        records, real = events(SimulatedBench("prs4", firmware=device))
    assert [record.planned < 200 for record in records] == [False, False, True]
    assert real.image == events(SimulatedBench("prs4"))[1].image


def test_its_tape_suffers_as_the_simulated_units_does(ports):
    def misfortunes(bench):
        unit = bench.unit
        bench.shake(lambda t: 1e-6 * np.sin(40 * t))
        bench.record(0.5)
        unit.drop_out(40, 20)
        unit.flip_bit(2, 6)
        for mishap, remedy in ((unit.jam_tape, unit.service), (unit.power_off, unit.power_on)):
            start = bench.soon()
            bench.run(bench.host.program_windows([Window(start + k * SECOND, 1) for k in (0, 1)]))
            bench.wait_until(start + SECOND // 2)
            mishap()
            bench.wait(3)
            remedy()
        return bench.record(0.5), bench.upload().image

    with OutsideDevice(*ports) as device:
        records, image = misfortunes(SimulatedBench("sgr", firmware=device))
        assert SimulatedBench("sgr", firmware=device).status().used_bytes == 0
    assert [record.complete for record in records] == [False, False, True]
    assert image == misfortunes(SimulatedBench("sgr"))[1]


def test_three_channels_and_a_stuck_gain_bit_match_the_simulated_unit(ports):
    with OutsideDevice(*ports) as device:
        benches = SimulatedBench("prs4", seed=4), SimulatedBench("prs4", firmware=device, seed=4)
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
            command = chance.choice([*requests_of(1), Command.SET_WINDOWS, Command.ARM])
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
        OutsideDevice(data.url, rig.url, timeout_s=0.1) as device,
        pytest.raises(RigError, match=f"{rig.url}: the device did not finish POWER_ON"),
    ):
        SimulatedBench(firmware=device)
