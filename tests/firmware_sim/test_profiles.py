from fractions import Fraction

import pytest

from firmware_sim import load_profile, parse_profile, profile_names
from firmware_sim.settings import SettingsError

PRS1 = load_profile("prs1")


def test_the_bundled_instruments():
    facts = {
        name: (profile.components, profile.sample_rate, profile.storage.medium)
        for name in profile_names()
        if (profile := load_profile(name.upper()))
    }
    assert facts == {
        "node": ("ZNE", Fraction(250), "flash"),
        "seismograph": ("Z", Fraction(4000), "flash"),
        "texan": ("Z", Fraction(250), "flash"),
        "prs1": ("Z", Fraction(120), "dram"),
        "prs4": ("ZNE", Fraction(120), "dram"),
        "sgr": ("Z", Fraction(125), "tape"),
        "sgr-8hz": ("Z", Fraction(125), "tape"),
    }


def test_a_megabyte_holds_36_windows_of_one_channel_and_12_of_three():
    assert PRS1.windows_that_fit(120) == 36
    assert load_profile("prs4").windows_that_fit(120) == 12
    assert load_profile("sgr").windows_that_fit(60) == 99


def test_every_value_has_a_label():
    assert PRS1.provenance["amplifier.preamp_gain"] == "published"
    assert PRS1.provenance["channels.1.filter_gain"] == "derived"
    assert len(PRS1.provenance) == PRS1.text.count("= {")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_copy_reads_the_same_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_text(PRS1.text + "# 20 °C\n", encoding, newline="\r\n")
    profile = load_profile(path)
    assert profile.model_dump() == PRS1.model_dump()
    assert profile.text == PRS1.text + "# 20 °C\n"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{ published = 17.24 }", "17.24", r"line \d+: amplifier.preamp_gain: say where"),
        ("{ published = 17.24", "{ publishd = 17.24", "did you mean 'published'"),
        ("{ published = 17.24", "{ published = -1", "preamp_gain: .*greater than"),
        ("preamp_gain", "preamp_gian", "did you mean 'preamp_gain'"),
        ('"dram"', '"dramm"', "did you mean 'dram'"),
        ("version = 1", "version = 3\nnew_key = 1", "is version 3.*upgrade Shotpoint$"),
        ("{ assumed = 30.0", "{ assumed = 300.0", "lowpass_hz: this is above the sample rate"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(old, new, message):
    with pytest.raises(SettingsError, match=f"^mine.toml.*{message}"):
        parse_profile(PRS1.text.replace(old, new), "mine.toml")


def test_an_unknown_model_suggests_the_nearest():
    with pytest.raises(SettingsError, match="did you mean 'sgr-8hz'"):
        load_profile("sgr8hz")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bits = { assumed = 24", "bits = { assumed = 20", "bits: choose from 12, 16, 24, 32"),
        ("bits = { assumed = 24", "bits = { assumed = 12", "bits: .* need 16, 24 or 32"),
        ("bits =", "gain_steps = { assumed = 4 }\nbits =", "only a 12-bit converter"),
        ('"flash"', '"tape"', "size_kib: only flash holds more"),
        ("noise_counts", "highpass_hz = { assumed = 1 }\nnoise_counts", "give an order"),
        ("noise_counts", "lowpass_order = { assumed = 4 }\nnoise_counts", "make its order 0"),
        ("awake_s = { assumed = 30", "awake_s = { assumed = 900", "at most interval_s"),
        ("awake_ma", "awake_mA", "did you mean 'awake_ma'"),
        ("dock_mb_s = { assumed = 20.0 }", "dock_mb_s = 20", "dock_mb_s: say where"),
    ],
)
def test_a_mistake_in_a_node_is_named_with_its_remedy(old, new, message):
    with pytest.raises(SettingsError, match=rf"^mine.toml, line \d+.*{message}"):
        parse_profile(load_profile("node").text.replace(old, new), "mine.toml")


def test_each_kind_says_how_it_records_and_how_much_it_holds():
    texan, node, cable = map(load_profile, ("texan", "node", "seismograph"))
    kinds = [(p.timing, p.continuous, p.cabled) for p in (PRS1, texan, node, cable)]
    assert kinds == [
        ("free", False, False),
        ("free", False, False),
        ("gps", True, False),
        ("trigger", False, True),
    ]
    assert texan.windows_that_fit(120, 1000) == 2**28 // (3 * 120_000 + 28)
    assert node.windows_that_fit(86_400, 500) == 88
