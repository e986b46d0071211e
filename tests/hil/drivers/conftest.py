import pytest

from hil import write_example


@pytest.fixture
def example(tmp_path):
    """A user's copy of the ASCII logger, edited, and the name of its driver."""

    def edited(file="driver.py", old="", new=""):
        write_example(folder := tmp_path / "logger", kind="ascii-logger", force=True)
        text = (folder / file).read_text(encoding="utf-8")
        assert not old or text.count(old) == 1
        (folder / file).write_text(text.replace(old, new, 1), encoding="utf-8")
        return f"{folder / 'driver.py'}:AsciiDriver"

    return edited
