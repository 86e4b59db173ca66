"""What holds for every test: checked message fields, seeded property tests, and where the real recordings are."""

import os

import pytest
from hypothesis import settings
from real_data import NO_REAL_DATA, REAL_DATA

os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"  # as on Humble; read when a message module is imported
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")
DOMAINS = range(215, 233)  # the second range whose ports are safe on Linux


@pytest.fixture(autouse=True)
def private_dds_domain():
    """No test's `cmd_vel` may reach a real robot, or a test in another process. The demo has other domains."""
    from objnav_ros.transport.runtime import isolate

    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    isolate(DOMAINS[worker :: int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))])


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip(NO_REAL_DATA)
    return REAL_DATA


@pytest.fixture(scope="session")
def paint_manifest(tmp_path_factory):
    from paint_model import write_model

    return write_model(tmp_path_factory.mktemp("model"))


@pytest.fixture(scope="session")
def verified_manifest(tmp_path_factory):
    from paint_verifier import write_verified_model

    return write_verified_model(tmp_path_factory.mktemp("verified"))


@pytest.fixture
def command(capsys):
    """Runs `objnav` in this process, and gives its exit code, stdout and stderr."""
    from objnav.commands.cli import main

    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())
