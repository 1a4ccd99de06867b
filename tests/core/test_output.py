import pytest

from jcc_plugin import InputError
from jcc_plugin._system.files import check_writable, csv_text, write_atomically
from jcc_plugin.text.quantities import format_quantity
from jcc_plugin.text.tables import table


def test_writing_replaces_through_a_link_and_keeps_the_mode(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    write_atomically(link, "né")
    assert link.is_symlink()
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == ("né".encode(), 0o600)
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("attempt", [check_writable, lambda path: write_atomically(path, "")])
@pytest.mark.parametrize("name", [".", "absent/file"])
def test_a_bad_output_path_is_named(tmp_path, attempt, name):
    with pytest.raises(InputError, match="cannot write"):
        attempt(tmp_path / name)


def test_formulas_stay_text_and_negative_numbers_stay_numbers():
    assert csv_text(["id", "x"], [["=1+1", -1.5]]).splitlines() == ["id,x", "'=1+1,-1.5"]


def test_a_name_cannot_steer_the_terminal():
    assert table(["id"], [["\x1b[2J"]]) == "id\n\\x1b[2J"


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(0.01024, "s", "10.24 ms"), (480000, "s", "480,000 s"), (1e7, "bit/s", "10 Mbit/s"), (None, "J", "-")],
)
def test_quantities(value, unit, text):
    assert format_quantity(value, unit) == text
