import logging
from pathlib import Path

import pytest

from jcc_plugin.errors import InputError


@pytest.fixture(scope="session")
def data():
    return Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def public():
    """Public topology files, which are not part of the project."""
    folder = Path(__file__).parents[3] / "shared" / "topologies"
    if not folder.is_dir():
        pytest.skip("the public topology files are not beside the project")
    return folder


@pytest.fixture
def file(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def said(caplog):
    """What the user has been told so far."""
    caplog.set_level(logging.INFO, logger="jcc")
    return lambda: "\n".join(caplog.messages)


@pytest.fixture(scope="session")
def refusal():
    def message(function, *arguments, **options):
        with pytest.raises(InputError) as caught:
            function(*arguments, **options)
        return str(caught.value)

    return message
