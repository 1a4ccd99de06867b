import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jcc_plugin.protocol import codec
from jcc_plugin.protocol.codec import ProtocolError, decode, encode

EXAMPLES = json.loads((Path(__file__).parents[1] / "data/protocol/examples.json").read_text(encoding="utf-8"))
GOOD = [example["frame"].encode() for example in EXAMPLES if example["error"] is None]

scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3)
values = st.recursive(scalars, lambda inner: st.lists(inner, max_size=3), max_leaves=4)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example["name"])
def test_examples(example):
    frame = example["frame"].encode()
    if example["error"] is None:
        assert decode(encode(decode(frame))) == decode(frame)
    else:
        with pytest.raises(ProtocolError) as refusal:
            decode(frame)
        assert refusal.value.code == example["error"]


def test_the_size_cap(monkeypatch):
    monkeypatch.setattr(codec, "MAX_MESSAGE_BYTES", len(GOOD[0]) - 1)
    with pytest.raises(ProtocolError, match="oversized"):
        decode(GOOD[0])


def test_brackets_and_quotes_in_text_are_not_nesting():
    text = '\\"' + "[" * 100
    assert decode(json.dumps({"jcc": 1, "id": 1, "type": "goodbye", "notes": [text]}).encode()).notes == (text,)


def survives(frame):
    try:
        message = decode(frame)
    except ProtocolError as error:
        return error.code in ("malformed", "version")
    return decode(encode(message)) == message


@settings(max_examples=400)
@given(st.sampled_from(GOOD), st.integers(0, 500), st.integers(0, 4), st.binary(max_size=4))
def test_damaged_bytes_give_a_message_or_a_clean_error(frame, at, cut, noise):
    at %= len(frame)
    assert survives(frame[:at] + noise + frame[at + cut :])


@settings(max_examples=400)
@given(st.sampled_from(GOOD), values, st.randoms(use_true_random=False))
def test_any_value_in_any_field_gives_a_message_or_a_clean_error(frame, value, random):
    place = document = json.loads(frame)
    while True:
        key = random.choice(list(place) if isinstance(place, dict) else range(len(place)))
        if not (isinstance(place[key], dict | list) and place[key] and random.random() < 0.8):
            break
        place = place[key]
    place[key] = value
    assert survives(json.dumps(document).encode())
