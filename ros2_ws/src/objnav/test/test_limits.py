"""Inputs past the limits are refused in a process that has little memory to spare, and damaged ones never crash."""

import resource
import struct
import zipfile
import zlib
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import zstandard
from boxworld import observe, two_rooms
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from objnav import Agent, Config
from objnav.core.errors import InputError
from objnav.core.image_files import read_image
from objnav.core.schema import read_json
from objnav.inference.manifest import load_manifest
from objnav.mapping.map_server import read_free_space
from objnav.memory.map_file import load_map
from objnav.methods.policy.manifest import read_policy_manifest
from objnav.methods.sea.atlas import Atlas
from objnav.recording.bag import Bag
from objnav.sensors.images import colour_image, depth_image

STORED = Path(__file__).parent / "stored"


@contextmanager
def refused_with_little_memory(cause):
    used, before = int(Path("/proc/self/statm").read_text().split()[0]), resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (used * resource.getpagesize() + 300 * 2**20, before[1]))
    try:
        with pytest.raises(InputError, match=cause):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def png_header(width, height):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    return (
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)) + chunk(b"IDAT")
    )


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("stored", "read", "cause"),
    [
        (lambda: b"a: " + b"[" * 100_000, Config.load, "nested more than 32 deep"),
        (lambda: LAUGHS.encode(), Config.load, "more than 100000 values"),
        (lambda: b"robot: &a [*a]", Config.load, "more than 100000 values"),
        (lambda: b" " * 2**24, Config.load, "more than 1 MB"),
        (lambda: png_header(12_000, 12_000), read_image, "12000x12000, and the limit"),
        (lambda: png_header(90_000, 90_000), read_image, "exceeds limit"),
        (lambda: zstandard.compress(bytes(2**27)), Bag, "more than 2000 times"),
    ],
)
def test_a_file_past_a_limit_is_refused(tmp_path, stored, read, cause):
    (tmp_path / "file").write_bytes(stored())
    with refused_with_little_memory(cause):
        read(tmp_path / "file")


def test_a_frame_or_a_map_past_a_limit_is_refused(tmp_path):
    with refused_with_little_memory("9000x9000; the limit is 8192"):
        colour_image(SimpleNamespace(format="png", data=png_header(9000, 9000)))
    (tmp_path / "map.png").write_bytes(png_header(7000, 7000))
    (tmp_path / "map.yaml").write_text("{image: map.png, resolution: 0.05}")
    with refused_with_little_memory("limit is 36000000"):
        read_free_space(tmp_path / "map.yaml")
    with zipfile.ZipFile(tmp_path / "huge.map", "w") as archive:
        archive.writestr("seen.npy", b"")
        archive.infolist()[0].file_size = 2**33
    with refused_with_little_memory("more than 2 GB"):
        load_map(tmp_path / "huge.map", Config())


@pytest.mark.parametrize("jump", [(5e3, 5e3), (1e6, 0), (1e300, 0)])
def test_a_pose_that_jumps_by_kilometres_is_refused_and_the_search_can_go_on(jump):
    agent, observation = Agent(), observe(two_rooms())
    agent.reset("bed")
    agent.act(observation)
    with refused_with_little_memory("has the odometry jumped"):
        agent.act(type(observation)(**vars(observation) | {"pose": (*jump, 0.0)}))
    agent.act(observation)
    assert len(agent.decisions) == 2 and agent.frontier_map.map.frame.size < 100_000


def read_bag(path):
    bag = Bag(path)
    return list(bag.messages(bag.types))


READERS = {
    "model-1.yaml": lambda path: load_manifest(str(path)),
    "policy-1.yaml": read_policy_manifest,
    "atlas-1.json": lambda path: read_json(Atlas, path),
    "map-2.map": lambda path: load_map(path, Config()),
    "log-1.mcap": read_bag,
}
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 40),
        st.binary(max_size=4) | st.sampled_from([*b"[{&*!:-#".split(), b"- ", b"!!int ", b"null"]),
    ),
    min_size=1,
    max_size=4,
)


@pytest.mark.parametrize("name", READERS)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(edits=EDITS, kept=st.floats(0, 3))
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, name, edits, kept):
    stored = bytearray((STORED / name).read_bytes())
    for where, length, new in edits:
        stored[int(where * len(stored)) : int(where * len(stored)) + length] = new
    (tmp_path / name).write_bytes(stored[: int(kept * len(stored))])
    try:
        READERS[name](tmp_path / name)
    except InputError as error:
        assert name in str(error)


@given(
    st.sampled_from(["rgb8", "bgra8", "mono8", "16UC1", "32FC1"]),
    *[st.integers(0, 6)] * 2,
    st.integers(0, 30),
    st.binary(max_size=200),
    st.sampled_from([b"", png_header(2, 2), bytes(12) + png_header(2, 2), b"\xff\xd8\xff"]),
)
def test_any_image_message_is_decoded_to_its_size_or_refused(encoding, width, height, step, data, header):
    decode = depth_image if encoding.endswith("C1") else colour_image
    raw = SimpleNamespace(encoding=encoding, width=width, height=height, step=step, data=data, is_bigendian=step % 2)
    with suppress(InputError):
        assert decode(raw).shape[:2] == (height, width)
    with pytest.raises(InputError):
        np.asarray(decode(SimpleNamespace(format=f"{encoding}; compressedDepth png", data=header + data)))
