"""A VCD file, read back with pyvcd's own tokenizer, tells what the unit was seen to do."""

import threading
from collections import defaultdict

import numpy as np
import pytest
from vcd.reader import TokenKind, tokenize

from hil import LogicTrace, SimulatedBench, Window, logic_trace
from hil.bench import EPOCH_NS
from hil.live import Case, Remote

SECOND = 10**9


def read_vcd(path):
    """Each signal's changes, as seconds and values."""
    names, changes, scope, now = {}, defaultdict(list), "", 0
    with path.open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.SCOPE:
                scope = token.data.ident
            elif token.kind is TokenKind.VAR:
                names[token.data.id_code] = f"{scope}.{token.data.reference}"
            elif token.kind is TokenKind.CHANGE_TIME:
                now = token.data / 1e6
            elif token.kind.name.startswith("CHANGE_"):
                changes[names[token.data.id_code]].append((now, token.data.value))
    return changes


def at(changes, seconds):
    return [value for time, value in changes if time <= seconds][-1]


def test_a_window_and_a_flat_battery(tmp_path):
    bench = SimulatedBench("prs4")
    trace = LogicTrace(bench.unit)
    bench.shake(lambda t: np.outer([1, 0, 0.01], 1e-3 * np.sin(40 * t) * (t > 11)))
    bench.prepare()
    bench.run(bench.host.program_windows([Window(EPOCH_NS + 10 * SECOND, 2)]))
    bench.wait(20)
    words = np.frombuffer(bench.upload().image[24:-4], "<u2").reshape(-1, 3)
    bench.unit.weaken_battery(1)
    bench.wait(7200)
    trace.write(tmp_path / "unit.vcd")
    signals = {key[7:]: value for key, value in read_vcd(tmp_path / "unit.vcd").items()}
    for seconds, state, recording, current_ma in (
        (5, "sleep", "0", 20),
        (10.001, "record", "1", 25),
        (12.001, "upload", "0", 20),
        (3700, "off", "0", 0),
    ):
        found = [at(signals[name], seconds) for name in ("state", "led_recording", "current_ma")]
        assert found == [state, recording, current_ma]
    assert signals["power"] == [(0, "1"), (pytest.approx(3620, abs=1), "0")]
    for component, own in zip("ZNE", words.T, strict=True):
        gains = [at(signals[f"gain_{component}"], 10 + (k + 0.5) / 120) for k in range(240)]
        assert gains == (1024 >> (own >> 12)).tolist()
    assert len({value for _, value in signals["gain_Z"]}) > 5
    assert at(signals["gain_Z"], 13) == "x"


def test_a_nodes_gps_draws_current_and_too_many_gains_are_announced(tmp_path, monkeypatch):
    monkeypatch.setattr(logic_trace, "MOST_GAIN_CHANGES", 10)
    node, ranger = SimulatedBench("node"), SimulatedBench("sgr-8hz")
    trace = LogicTrace(node.unit, ranger.unit)
    node.prepare()
    node.run(node.host.start())
    ranger.shake(lambda t: 1e-3 * np.sin(40 * t))
    ranger.record(1)
    with pytest.warns(UserWarning, match="gains are left out after 10 changes"):
        trace.write(tmp_path / "two.vcd")
    signals = read_vcd(tmp_path / "two.vcd")
    assert at(signals["node_1.current_ma"], 1) == 12 + 20 * 30 / 600
    assert signals["sgr_8hz_1.gain_Z"] == [(0, "x")]


def test_a_served_case_writes_its_trace_as_it_ends(shotpoint, tmp_path, monkeypatch):
    serve = Case.serve

    def serve_and_cycle(case):
        def act():
            with Remote(case.control) as remote:
                for action, unit in (("step 30", None), ("power off", 2), ("quit", None)):
                    remote.do(action, unit=unit)

        threading.Thread(target=act).start()
        serve(case)

    monkeypatch.setattr(Case, "serve", serve_and_cycle)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    options = "--unit-count", 2, "--paused", "--vcd", tmp_path / "case.vcd"
    assert shotpoint("recorder", "serve", *options).status == 0
    signals = read_vcd(tmp_path / "case.vcd")
    assert [signals[f"prs1_{n}.power"] for n in (1, 2)] == [[(0, "1")], [(0, "1"), (30, "0")]]
    assert "already exists" in shotpoint("recorder", "serve", *options).stderr


def test_a_check_writes_the_trace_of_its_unit(shotpoint, tmp_path):
    path = tmp_path / "check.vcd"
    assert "--only" in shotpoint("recorder", "check", "--vcd", path).stderr
    assert shotpoint("recorder", "check", "--only", "window_table", "--vcd", path).status == 0
    assert "window_table" in [state for _, state in read_vcd(path)["prs1_1.state"]]
