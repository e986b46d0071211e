"""The bench's commands replace neither their inputs nor a user's port of the example."""

import pytest

from hil import write_example


def test_a_port_of_the_example_is_set_aside(tmp_path):
    fresh = {path: path.read_bytes() for path in write_example(tmp_path)}
    (tmp_path / "recorder.c").write_text("my port")
    with pytest.warns(UserWarning, match=r"replaced-1: .*\(recorder\.c\)"):
        write_example(tmp_path, force=True)
    assert {path: path.read_bytes() for path in fresh} == fresh
    assert [path.read_text() for path in tmp_path.glob("replaced-1/*")] == ["my port"]


@pytest.mark.parametrize(("option", "value"), [("--firmware", "{}:Mine"), ("--model", "{}")])
def test_a_junit_report_does_not_replace_an_input(shotpoint, tmp_path, option, value):
    (path := tmp_path / "mine.py").write_text("mine")
    outcome = shotpoint("recorder", "check", option, value.format(path), "--junit", path, "--force")
    assert "also an input" in outcome.stderr
    assert path.read_text() == "mine"
