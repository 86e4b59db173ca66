import pytest

from objnav import Config
from objnav.core.storage import atomic, write_text


def test_a_file_changes_only_what_it_names(tmp_path):
    (tmp_path / "robot.yaml").write_text("robot: {radius: 1}\n")
    config = Config.load(tmp_path / "robot.yaml")
    assert config.robot.radius == 1.0 and config.robot.step == Config().robot.step


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("robot: {raduis: 0.2}", "robot.raduis is not a known key"),
        ("robot: {radius: -1}", "robot.radius is -1"),
        ("mapping: {decay: .nan}", "mapping.decay is nan"),
        ("robott:", "robott is not a known key"),
        ("robot: {radius: }", "robot.radius is None"),
        ("robot: [", "not valid YAML"),
        ("just words", "key: value"),
    ],
)
def test_bad_settings_name_the_file_and_the_cause_on_one_line(tmp_path, text, cause):
    (tmp_path / "robot.yaml").write_text(text)
    with pytest.raises(ValueError, match=rf"robot\.yaml.*{cause}") as error:
        Config.load(tmp_path / "robot.yaml")
    assert "\n" not in str(error.value)


def test_an_interrupted_write_leaves_the_old_file_and_no_litter(tmp_path):
    write_text(tmp_path / "map.yaml", "old")
    with pytest.raises(KeyboardInterrupt), atomic(tmp_path / "map.yaml") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_nodes_parameter_file_serves_as_a_file_of_settings(tmp_path):
    (tmp_path / "robot.yaml").write_text("/**: {ros__parameters: {use_sim_time: true, robot: {radius: 0.25}}}")
    assert Config.load(tmp_path / "robot.yaml") == Config().changed(["robot.radius=0.25"])


@pytest.mark.parametrize("text", ["", "\n", "---\n", "# robot: {radius: 1}\n", "robot:\n  # radius: 1\n"])
def test_a_file_with_every_setting_commented_out_gives_the_defaults(tmp_path, text):
    (tmp_path / "robot.yaml").write_text(text)
    assert Config.load(tmp_path / "robot.yaml") == Config()


def test_a_section_with_no_keys_leaves_the_others_in_force(tmp_path):
    (tmp_path / "robot.yaml").write_text("/**:\n  ros__parameters:\n    Motion:\n    robot: {radius: 0.25}\n")
    assert Config.load(tmp_path / "robot.yaml") == Config().changed(["robot.radius=0.25"])
