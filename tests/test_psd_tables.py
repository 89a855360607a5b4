"""Spectra as analysers and specifications write them."""

import math

import numpy as np
import pytest

from lumped import ModelError, ModelWarning, Random
from lumped.io.tabular.psd_reader import read_psd

pytestmark = pytest.mark.filterwarnings("error::lumped.ModelWarning")

FORCE = {"force": {"tip": 1}}
# Two octaves at 3 dB each on the way up, and one at 6 dB on the way down.
TRAPEZIUM = [[20, 0.04 * 10**-0.6], [80, 0.04], [350, 0.04], [700, 0.04 * 10**-0.6]]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "psd.csv").write_text(text, encoding="utf-8")
        return read_psd(tmp_path / "psd.csv", **options)

    return read


@pytest.mark.parametrize(
    ("top", "cause"),
    [
        ("Frequency,g/√Hz", "per root Hz"),
        ("Frequency,ASD\nHz,g/√Hz", "per root Hz"),
        ("hz,ASD g/rtHz", "per root Hz"),
        ("hz,g_per_root_hz", "per root Hz"),
        ("hz,level\nHz,g/Hz^0.5", "per root Hz"),
        ("hz,g*Hz^(-1/2)", "per root Hz"),
        ("freq,PSD\nHz,dB", "decibels"),
        ("freq,PSD (Z axis)\nHz,dB", "decibels"),
        ("hz,PSD_dB", "decibels"),
        ("hz,levelDB", "decibels"),
        ("hz,PSD dB re 1 g^2/Hz", "decibels"),
        (",dB\nhz,level", "decibels"),
        ("hz,log10 PSD", "logarithms"),
        ("hz,g^2/(rad/s)", "another unit of frequency"),
        ("hz,two-sided PSD", "two-sided"),
        ("kHz,g^2/Hz\nfreq,psd", "Convert them to Hz"),
    ],
)
def test_other_quantities_do_not_pass_as_a_psd(read, top, cause):
    with pytest.raises(ModelError, match=cause):
        read(top + "\n10,3\n20,13\n")


@pytest.mark.parametrize("top", ["hz,wing root PSD", "Frequency,ASD\nHz,Grms^2/Hz", "hz,psd_g2_per_hz"])
def test_a_plain_psd_is_quiet(read, top):
    assert read(top + "\n10,3\n20,13\n") == [[10, 3], [20, 13]]


@pytest.mark.parametrize(
    ("title", "level"), [("", "g rms"), ("", "Ch 1"), ("", "PSD x 1e-3"), ("Levels in dB\n", "level")]
)
def test_a_level_in_doubt_warns_until_it_is_named(read, title, level):
    text = f"{title}hz,{level}\n10,3\n20,13\n"
    with pytest.warns(ModelWarning, match="is read as a PSD"):
        read(text)
    assert read(text, columns={"level": level}) == [[10, 3], [20, 13]]


def test_other_columns_and_commented_rows_are_reported(read):
    text = "hz,psd,psd y\n10,1,5\n20,2,6\n"
    with pytest.warns(ModelWarning, match="under 'psd y' are not used"):
        read(text)
    assert read(text, ignore=["psd y"]) == [[10, 1], [20, 2]]
    for text in ("hz,psd\n# as measured, twice\n10,1\n#15,9\n20,2\n", "# shaker 2 log\n10 1\n# 15 9\n20 2\n"):
        with pytest.warns(ModelWarning, match="commented out"):
            assert read(text) == [[10, 1], [20, 2]]


@pytest.mark.parametrize(
    "text",
    [
        "hz,psd,slope (dB/oct)\n20,,3\n80,0.04,\n350,0.04,\n700,,-6",
        "hz,psd,dB/octave\n20,,+3\n80,0.04,0\n350,,-6\n700,,",
        "hz,psd,slope\nHz,-,dB/oct\n20,,\n80,0.04,3\n350,0.04,0\n700,,-6",
        "hz;psd;slope [dB/oct]\n20;;\n;;3\n80;0,04;\n350;0,04;\n;;-6\n700;;",
        "hz,psd\n20,+3 dB/oct\n80,0.04\n350,0.04\n700,-6 dB/Oct",
        "hz,psd\n20-80,+3 dB/oct\n80 to 350,0.04\n350-700,-6 dB/oct",
        f"hz,psd,dB/decade\n20,,{3 / math.log10(2)}\n80,0.04,\n350,0.04,{-6 / math.log10(2)}\n700,,",
    ],
)
def test_slopes_give_the_missing_levels(read, text):
    np.testing.assert_allclose(read(text), TRAPEZIUM, rtol=1e-12)


def test_slopes_beside_rounded_levels_are_checked(read):
    text = "hz,psd\n20,0.026\n20-50,+6 dB/oct\n50-800,0.16\n800-2000,-6 dB/oct\n2000,0.026"
    assert read(text) == [[20, 0.026], [50, 0.16], [800, 0.16], [2000, 0.026]]
    with pytest.raises(ModelError, match="don't agree"):
        read(text.replace("+6", "+3"))
    with pytest.warns(ModelWarning, match="only the levels are used"):
        assert read("hz,psd,dB/oct\n20,1,9\n40,2,") == [[20, 1], [40, 2]]


def test_a_slope_that_settles_nothing_is_refused(read):
    with pytest.raises(ModelError, match="up to its row's frequency or from it"):
        read("hz,psd,dB/oct\n20,1,\n40,,6\n80,1,")
    with pytest.raises(ModelError, match="row 2, column 'psd', is empty"):
        read("hz,psd,dB/oct\n20,,3\n40,,")


def variance(load):
    low, high, first, last = load.bands
    return np.sum((np.exp(last) - np.exp(first)) * (high - low) / (last - first))


def test_a_step_is_two_bands(read):
    load = Random(read("hz,psd\n1,0.01\n2,0.01\n2,0.04\n3,0.04"), **FORCE)
    assert len(load.bands.low) == 2
    assert variance(load) == pytest.approx(0.05)
    assert load.hz == pytest.approx(math.sqrt((0.01 * 7 + 0.04 * 19) / 3 / 0.05))
    assert read("hz,psd\n1-2,0.01\n2-3,0.04") == [list(point) for point in load.psd]
    with pytest.raises(ModelError, match="2 Hz three times"):
        Random([(1, 1), (2, 1), (2, 2), (2, 3)], **FORCE)


def test_a_flat_band_from_zero_keeps_its_variance(read):
    load = Random(read("hz,psd\n0,2\n100,2"), **FORCE)
    assert variance(load) == pytest.approx(200, rel=2e-6)
    assert load.hz == pytest.approx(100 / math.sqrt(3), rel=2e-6)


def test_the_mean_of_a_measured_signal_stays_out_of_its_variance():
    lines = [(hz, 1.0) for hz in range(1, 1001)]
    without = Random(lines, **FORCE).bands
    with pytest.warns(ModelWarning, match="starts at 0 Hz.*no load below 1 Hz"):
        np.testing.assert_array_equal(Random([(0, 1e4), *lines], **FORCE).bands, without)
    np.testing.assert_array_equal(Random([(0, 0.1), *lines], **FORCE).bands, without)


def test_a_drawn_band_from_zero_is_not_dropped():
    assert variance(Random([(0, 1), (10, 1), (20, 1), (30, 1)], **FORCE)) == pytest.approx(30)
    with pytest.warns(ModelWarning, match="up to 10 Hz it is given the lower of its two levels, 1"):
        assert variance(Random([(0, 2), (10, 1), (50, 1)], **FORCE)) == pytest.approx(50)
