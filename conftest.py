"""What holds for every test: checked message fields, seeded property tests, and where the real recordings are."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"  # as on Humble; read when a message module is imported
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def private_dds_domain():
    """No test's `cmd_vel` may reach a real robot."""
    from objnav_ros.runtime import isolate

    isolate()


@pytest.fixture(scope="session")
def real_data():
    """Recordings and photos that their licences keep out of the repository."""
    folder = Path(os.environ.get("OBJNAV_TEST_DATA") or Path(__file__).parent.parent / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(f"there is no real data at {folder}; set OBJNAV_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def paint_manifest(tmp_path_factory):
    from paint_model import write_model

    return write_model(tmp_path_factory.mktemp("model"))


@pytest.fixture
def command(capsys):
    """Runs `objnav` in this process, and gives its exit code, stdout and stderr."""
    from objnav.cli import main

    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())
