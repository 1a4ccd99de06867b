import dataclasses

import numpy as np
import pytest

from jcc_plugin.errors import InputError
from jcc_plugin.formats.trace_keys import TRACE
from jcc_plugin.formats.traces import TraceOptions, engines, read_trace


@pytest.fixture
def read(tmp_path):
    """Read some content as a trace, with the keys of a workload's `trace`."""

    def read(content, encoding=None, **keys):
        path = tmp_path / "trace"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_trace(path, TraceOptions.of(TRACE.read({"file": "trace", **keys})), encoding)

    return read


@pytest.fixture
def refused(read):
    def message(content, **keys):
        with pytest.raises(InputError) as caught:
            read(content, **keys)
        return str(caught.value)

    return message


@pytest.fixture(params=["python", "polars"])
def either_engine(request, monkeypatch):
    if request.param == "polars":
        pytest.importorskip("polars")
        monkeypatch.setattr(engines, "COLUMNAR_FROM", 0)


@pytest.fixture(scope="session")
def plain():
    """Everything in a trace, in a form that can be compared and searched."""

    def plain(value):
        if dataclasses.is_dataclass(value):
            return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
        return repr(value.tolist()) if isinstance(value, np.ndarray) else value

    return plain
