import json

import numpy as np
import onnxruntime
import pytest
import torch
import yaml

from objnav.inference.manifest import installed_models
from objnav.perception.preprocess import Placement, image_tensor
from objnav_models.detr import load_model
from objnav_models.export import export_model
from objnav_models.quantise import dead_leaves

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("size", [(640, 480), (300, 500)])
def test_the_onnx_outputs_match_torch_s(size):
    manifest = export_model("detr-resnet-50")
    pixels = image_tensor(
        dead_leaves(np.random.default_rng(1), *size), manifest.input, Placement.of(*size, manifest.input)
    )
    logits, boxes = onnxruntime.InferenceSession(str(manifest.file)).run(None, {manifest.input.name: pixels})
    with torch.no_grad():
        expected = load_model()(pixel_values=torch.from_numpy(pixels))
    np.testing.assert_allclose(logits, expected.logits, atol=1e-2)
    np.testing.assert_allclose(boxes, expected.pred_boxes, atol=1e-3)


def overlap(a, b):
    shared = np.prod(np.clip(np.minimum(a[2:], b[2:]) - np.maximum(a[:2], b[:2]), 0, None))
    return shared / (np.prod(np.subtract(a[2:], a[:2])) + np.prod(np.subtract(b[2:], b[:2])) - shared)


def score(command, real_data, model, verifier="none"):
    """Recall, precision and F1 on the labelled photos."""
    coco = json.loads((real_data / "photos" / "annotations.json").read_text())
    names = {category["id"]: category["name"] for category in coco["categories"]}
    files = {image["id"]: image["file_name"] for image in coco["images"]}
    missed = [
        (files[label["image_id"]], names[label["category_id"]], [x, y, x + width, y + height])
        for label in coco["annotations"]
        for x, y, width, height in [label["bbox"]]
        if not label.get("iscrowd")
    ]
    total, claimed = len(missed), 0
    for photo in json.loads(
        command("segment", real_data / "photos", "--json", "--model", model, "--verifier", verifier)[1]
    ):
        for found in (found for found in photo["objects"] if found["category"] in names.values()):
            claimed += 1
            same = [label for label in missed if photo["image"].endswith(label[0]) and label[1] == found["category"]]
            best = max(same, key=lambda label, box=found["box"]: overlap(label[2], box), default=None)
            if best and overlap(best[2], found["box"]) >= 0.5:
                missed.remove(best)
    recall, precision = (total - len(missed)) / total, (total - len(missed)) / claimed
    return recall, precision, 2 * recall * precision / (recall + precision)


def test_the_quantised_model_finds_the_goals_in_real_photos_as_the_float_one_does(command, real_data, tmp_path):
    exported, scores = export_model("detr-resnet-50"), {}
    manifest = yaml.safe_load(installed_models()["detr-resnet-50"].read_text()) | {"cpu_file": None}
    for name, file, side in (("fp32", exported.file, 640), ("int8 at 448", exported.cpu_file, 448)):
        variant = manifest | {"file": str(file), "input": manifest["input"] | {"size": [side, side]}}
        (tmp_path / "variant.yaml").write_text(yaml.safe_dump(variant))
        scores[name] = score(command, real_data, tmp_path / "variant.yaml")
    recall, precision, f1 = scores["int8"] = score(command, real_data, "detr-resnet-50")
    scores["int8 with the verifier"] = score(command, real_data, "detr-resnet-50", "siglip-base")
    assert scores["int8 with the verifier"][2] >= f1 - 0.02
    for name, figures in scores.items():
        print("{}: recall {:.3f}, precision {:.3f}, F1 {:.3f}".format(name, *figures))
    assert recall >= 0.60 and precision >= 0.65
    assert f1 >= scores["fp32"][2] - 0.05 and f1 > scores["int8 at 448"][2]


def test_a_model_that_cannot_be_fetched_says_how_to_get_it(command, tmp_path, monkeypatch):
    monkeypatch.setenv("OBJNAV_CACHE", str(tmp_path))
    code, _, err = command("models", "export", "yolo-seg")
    assert code == 2 and "yolo export" in err
