import msgpack
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from hushnet.protocol import codec

scalars = (
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats(width=32, allow_nan=False)
    | st.text(max_size=40)
    | st.binary(max_size=300)
)
values = scalars | st.lists(scalars | st.lists(scalars, max_size=3), max_size=20)
EDGES = [
    sign * 2**bits + step for bits in (5, 7, 8, 15, 16, 31, 32) for sign in (1, -1) for step in (-1, 0, 1)
]


@given(values)
def test_packs_the_same_bytes_as_msgpack(value):
    assert codec.pack(value) == msgpack.packb(value, use_single_float=True)


@pytest.mark.parametrize("value", [*EDGES, 2**64 - 1, -(2**63), "x" * 31, "x" * 32, [0] * 15, [0] * 16])
def test_width_changes_where_msgpack_changes_it(value):
    assert codec.pack(value) == msgpack.packb(value)
    assert codec.unpack(codec.pack(value)) == value


@given(values | st.floats(allow_nan=False) | st.dictionaries(st.text(max_size=3), scalars))
def test_reads_what_msgpack_writes(value):
    data = msgpack.packb(value)
    assume(len(data) <= codec.MAX_BYTES)
    assert codec.unpack(data) == value


@given(st.binary(max_size=12))
def test_any_bytes_are_refused_or_read_as_msgpack_reads_them(data):
    try:
        value = codec.unpack(data)
    except codec.ProtocolError:
        return
    assert repr(value) == repr(msgpack.unpackb(data))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "cut short"),
        (b"\xdd\xff\xff\xff\xff", "cut short"),
        (b"\xc6\xff\xff\xff\xff", "cut short"),
        (b"\x91" * 5 + b"\x00", "nested too deeply"),
        (b"\x00\x00", "bytes after"),
        (b"\xa1\xff", "not UTF-8"),
        (b"\xd4\x00\x00", "unsupported"),
        (b"\x81\x90\x00", "key"),
        (b"\xc4\xf9" + bytes(249), "too long"),
    ],
)
def test_limits(data, cause):
    with pytest.raises(codec.ProtocolError, match=cause):
        codec.unpack(data)
