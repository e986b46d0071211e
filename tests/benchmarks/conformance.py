"""How many faults the conformance suite catches, and how many sound units it fails."""

import subprocess
from itertools import islice

import pytest

from hil.conformance import check_simulated
from tests.hil import qemu
from tests.hil.legal_profiles import legal_profile
from tests.mutation.host import Build
from tests.mutation.mutants import draw
from tests.mutation.planted import BUGS
from tests.mutation.trial import trials


def test_nine_in_ten_held_out_mutants_are_caught(tmp_path):
    verdicts = list(islice(trials(Build(tmp_path), draw("held-out", 0)), 400))
    caught = sum(verdict.outcome != "survived" for verdict in verdicts)
    print(f"\n{caught} of {len(verdicts)} mutants caught")
    assert caught >= 0.9 * len(verdicts) >= 270


@pytest.mark.parametrize("on_rig", [False, True])
@pytest.mark.parametrize("name", [None, *BUGS])
def test_the_plain_command_under_qemu(shotpoint, tmp_path, name, on_rig):
    command = qemu.build(tmp_path)
    if bug := BUGS.get(name):
        (tmp_path / bug.file).write_text(bug.planted_in((tmp_path / bug.file).read_text()))
        subprocess.run(["make", "-s", "-C", tmp_path], check=True)
    with qemu.running(command) as (port, rig):
        options = ["--rig", rig] if on_rig else []
        checks = shotpoint("recorder", "check", port, *options, "--json").json["checks"]
    failed = [check["name"] for check in checks if check["outcome"] == "failed"]
    print(f"\n{name or 'the sound example'} fails {failed}")
    due = bug and (bug.on_rig if on_rig else bug.on_port)
    assert due in failed if due else not failed


@pytest.mark.parametrize("seed", range(100, 140))
def test_the_standard_firmware_passes_on_a_random_profile(seed):
    results = check_simulated(legal_profile(seed), seed=seed)
    assert [result.report() for result in results if result.outcome == "failed"] == []
