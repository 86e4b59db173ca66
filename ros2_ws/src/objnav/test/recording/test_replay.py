import json
import math

import numpy as np
import pytest
import yaml
from bag_writer import BOXES, Form, write_bag
from PIL import Image


@pytest.fixture
def replay(command, paint_manifest, tmp_path):
    (tmp_path / "settings.yaml").write_text(f"perception: {{model: '{paint_manifest}'}}")
    return lambda bag: command("replay", bag, "--out", tmp_path / "out", "--config", tmp_path / "settings.yaml")


def obstacles(folder):
    info = yaml.safe_load((folder / "map.yaml").read_text())
    cells = np.argwhere(np.asarray(Image.open(folder / info["image"]))[::-1] == 0)
    return (cells[:, ::-1] + 0.5) * info["resolution"] + info["origin"][:2]


@pytest.mark.parametrize(
    "form",
    [
        {"storage": "mcap"},
        {"storage": "sqlite3", "form": Form(compressed=True)},
        {"storage": "ros1"},
        {"storage": "ros1", "form": Form(compressed=True, without=("/wheels/odom",))},
    ],
    ids=lambda form: form["storage"],
)
def test_each_form_of_bag_gives_the_true_map(replay, tmp_path, form):
    code, out, _ = replay(write_bag(tmp_path, BOXES, **form))
    (found,) = json.loads((tmp_path / "out" / "objects.json").read_text())
    assert code == 0 and "chair" in out
    assert found.keys() == {"category", "x", "y", "confidence"} and BOXES[-1].distance(found["x"], found["y"]) < 0.05
    assert not any(path.stat().st_mode & 0o077 for path in (tmp_path / "out", *(tmp_path / "out").iterdir()))
    points = obstacles(tmp_path / "out")
    assert len(points) > 100 and np.min([box.distance(*points.T) for box in BOXES], axis=0).max() < 0.06


@pytest.mark.parametrize(
    ("without", "lacks"),
    [
        (["/front/rgb/camera_info"], "camera intrinsics (CameraInfo)"),
        (["/front/range/image", "/front/rgb/image"], "a colour image; a depth image"),
        (["/tf", "/tf_static"], "the camera's mount (tf)"),
        (["/tf", "/tf_static", "/wheels/odom"], "a pose (Odometry or tf)"),
    ],
)
def test_a_bag_is_told_all_that_it_lacks_and_no_more(replay, tmp_path, without, lacks):
    code, _, err = replay(write_bag(tmp_path, BOXES, form=Form(without=without)))
    assert code == 2 and err.endswith(f"it lacks: {lacks}\n") and err.count("\n") == 1


def test_a_missing_link_in_tf_is_named(replay, tmp_path):
    code, _, err = replay(write_bag(tmp_path, BOXES, form=Form(without=("/tf_static",))))
    assert code == 2 and "no transform links 'optical' to 'base_link'" in err


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_a_damaged_bag_gets_one_line(replay, tmp_path, storage):
    bag = write_bag(tmp_path, BOXES, storage)
    file = bag if bag.is_file() else max(bag.iterdir(), key=lambda path: path.stat().st_size)
    file.write_bytes(file.read_bytes()[:5000])
    code, _, err = replay(bag)
    assert code == 2 and "not a readable bag" in err and err.count("\n") == 1


@pytest.mark.slow
def test_the_real_lounge_has_each_thing_once_and_answers_phrases(command, real_data, tmp_path):
    assert command("replay", real_data / "lounge", "--out", tmp_path)[0] == 0
    objects = json.loads((tmp_path / "objects.json").read_text())

    def near(category, place, distance=0.5):
        return sum(o["category"] == category and math.dist((o["x"], o["y"]), place) < distance for o in objects)

    def where(text):
        return json.loads(command("where", text, "--map", tmp_path / "map.npz", "--json")[1])

    assert near("couch", (1.7, 0.9)) == near("couch", (0, 0), 20) == 1
    assert [near("potted plant", place) for place in [(2.3, 2.0), (1.2, 3.6), (-2.7, 3.0)]] == [1, 1, 1]
    assert near("dining table", (-2.0, 0.7)) == near("dining table", (-0.9, 2.2)) == 1
    assert near("dining table", (0, 0), 20) == 2
    assert near("chair", (-2.0, 0.7), 1.5) >= 2 and near("chair", (-0.9, 2.2), 1.0) >= 1
    assert not {"bed", "toilet", "person", "cell phone"} & {found["category"] for found in objects}
    # These places are model-labelled from the recording's frames and point cloud.
    for text, places in {
        "the coffee machine": [(-5.0, -0.5)],
        "radiators": [(-4.2, 1.9), (-3.3, 3.8), (-5.1, 0.1)],
        "foosball table": [(-1.1, 4.2)],
    }.items():
        best = where(text)[0]
        assert min(math.dist((best["x"], best["y"]), place) for place in places) < 0.8
    absent = "blue backpack", "washing machine", "bicycle", "bathtub", "piano"
    assert where("a red backpack") and not any(map(where, absent))


@pytest.mark.parametrize(
    ("pattern", "causes"),
    [
        ("spot_*", ["CameraInfo"]),
        ("realsense_*", ["aligned", "a pose"]),
        ("husky_*", ["a colour image", "a depth image"]),
    ],
)
def test_real_bags_that_cannot_be_mapped_say_why(replay, real_data, pattern, causes):
    results = [replay(bag) for bag in (real_data / "camera_bags").glob(f"{pattern}.bag")]
    assert results and all(code == 2 and cause in err for code, _, err in results for cause in causes)
