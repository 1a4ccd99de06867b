import pytest

from jcc_plugin.formats.readers.speed_labels import rate_in_label
from jcc_plugin.formats.units import parse_quantity

QUANTITIES = {
    "rate": {
        **{"10Mbps": 1e7, "10 Mb/s": 1e7, "10mbit": 1e7, "10MBIT": 1e7, "1Gbit/s": 1e9, "10M": 1e7, "1e6": 1e6},
        **{"5kbps": 5e3, "5Kbps": 5e3, "5kBps": 4e4, "1KiB/s": 8192, "1kibit": 1024, "2MB/s": 16e6, "32768bps": 32768},
        **{"1,5Mbps": 1.5e6, "1,000,000": 1e6, "1 000 000 bit/s": 1e6, "1.234,5": 1234.5, "2 megabits per second": 2e6},
    },
    "size": {"64KiB": 524288, "10kB": 8e4, "10KB": 8e4, "1MB": 8e6, "1Mb": 1e6, "800 bits": 800, "3 Bytes": 24},
    "time": {"2.3ms": 0.0023, "2 MS": 0.002, "5µs": 5e-6, "5usec": 5e-6, "+2e+06ns": 0.002, "2min": 120, ".5s": 0.5},
    "energy": {"200J": 200, "5mJ": 0.005, "2kJ": 2000, "1mWh": 3.6},
    "energy_per_bit": {"50nJ": 5e-8, "50 nJ/bit": 5e-8, "400nJ/B": 5e-8},
    "power_per_bit": {"1.88uW": 1.88e-6, "1.88 µW/bit": 1.88e-6},
    "ratio": {"25%": 0.25, "25 %": 0.25, "0,25": 0.25, "0,125": 0.125},
}


@pytest.mark.parametrize("kind", QUANTITIES)
def test_spellings(kind):
    assert {text: parse_quantity(text, kind) for text in QUANTITIES[kind]} == pytest.approx(QUANTITIES[kind], rel=1e-14)


def test_a_unit_adds_no_rounding_error():
    assert parse_quantity("2.3ms", "time") == 0.0023


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("10mbps", "rate", "Mbit/s for bits or MB/s for bytes"),
        ("10MBPS", "rate", "unclear"),
        ("10mb", "size", "Mbit for bits or MB for bytes"),
        ("1,500", "size", "1500 or 1.500"),
        ("5MJ", "energy", "unclear"),
        ("10MB", "rate", "does not fit"),
        ("2ms", "size", "does not fit"),
        ("1.2.3", "number", "not a number"),
        ("nan", "time", "not a time"),
        ("1e999", "time", "too large"),
    ],
)
def test_what_is_unclear_or_wrong_is_refused(text, kind, cause, refusal):
    assert cause in refusal(parse_quantity, text, kind)


def test_a_label_gives_a_rate_only_if_it_names_one():
    named = {"OC-48c": 2488.32e6, "OC12/STM4": 622.08e6, "STM-1x2": 311.04e6, "3 x 622Mbps": 1866e6, "10GE": 1e10}
    named |= {"45 Mbps DS-3": 45e6, "Fibre, 2.5G": 2.5e9, "9600 bit/s": 9600, "E1": 2.048e6}
    assert {label: rate_in_label(label) for label in named} == pytest.approx(named)
    vague = [
        "< 1 Gbps",
        "2-34 Mbit/s",
        "34/45 Mbit/s",
        "N*10Gbit/s",
        "1Gbps, 100Mbps",
        "OC3 and below",
        "TAT-14",
        "red",
    ]
    assert [label for label in vague if rate_in_label(label)] == []
