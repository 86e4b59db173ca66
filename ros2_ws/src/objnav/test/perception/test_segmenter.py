import json
import logging
import shutil
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
from boxworld import Box, observe
from onnxruntime.transformers.float16 import convert_float_to_float16
from paint_model import write_model
from PIL import Image

from objnav.core.config import PerceptionConfig
from objnav.core.errors import SetupError
from objnav.inference.manifest import installed_models, load_manifest
from objnav.perception.segmenter import Segmenter
from objnav.pipeline.keyframe_selector import KeyframeSelector

WITH_GPU = ["TensorrtExecutionProvider", "CUDAExecutionProvider", "CPUExecutionProvider"]
SCENE = [Box(2, 0.2, 2.5, 1, top=0.6, category="bed"), Box(3, -1.5, 3.1, -0.5, top=1.5, bottom=1, category="tv")]


def segmenter(manifest, **settings):
    return Segmenter(PerceptionConfig(model=str(manifest), **settings))


@pytest.mark.parametrize("resize", ["stretch", "letterbox"])
@pytest.mark.parametrize("size", [(160, 120), (640, 360), (240, 320)])
def test_masks_come_back_in_the_image_s_own_pixels(tmp_path, resize, size):
    model = write_model(tmp_path, input={"name": "image", "size": [160, 120], "resize": resize})
    observation = observe(SCENE, size=size)
    found = {detection.category: detection.mask for detection in segmenter(model).detect(observation.rgb)}
    assert found.keys() == {"bed", "tv"}
    for category, truth in observation.masks.items():
        assert (found[category] & truth).sum() / (found[category] | truth).sum() > 0.9


def test_a_manifest_can_swap_the_channels(tmp_path):
    model = write_model(tmp_path, input={"name": "image", "size": [160, 120], "channels": "bgr"})
    assert [found.category for found in segmenter(model).detect(observe(SCENE[:1]).rgb)] == ["tv"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "format is 2"),
        ({"clases": []}, "clases is not a known key"),
        ({"classes": ["bed"]}, r"shape \[1, 4, 120, 160\] but its manifest implies \[1, 1,"),
        ({"input": {"name": "pixels", "size": [160, 120]}}, "'pixels' but the model has image"),
        ({"input": {"name": "image", "size": [64, 64]}}, r"failed on an input of \[1, 3, 64, 64\]"),
        ({"output": {"kind": "boxes", "layout": "nchw", "tensors": {}}}, "choose from detr, rt_detr, yolo"),
        ({"file": "paint.yaml"}, "not a usable ONNX model"),
    ],
)
def test_a_manifest_that_does_not_fit_its_model_says_how(tmp_path, change, cause):
    with pytest.raises(ValueError, match=cause):
        segmenter(write_model(tmp_path, **change)).detect(observe(SCENE).rgb)


def test_a_missing_model_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("OBJNAV_CACHE", str(tmp_path))
    with pytest.raises(SetupError, match="objnav models export"):
        segmenter("detr-resnet-50")


@pytest.mark.parametrize("name", sorted(installed_models().keys() - {"dinov2-views", "siglip-base"}))
def test_every_installed_manifest_knows_the_six_goals(name):
    assert {"chair", "couch", "potted plant", "bed", "toilet", "tv"} <= set(load_manifest(name).categories)


@pytest.mark.filterwarnings("ignore:Specified provider")
@pytest.mark.skipif("CUDAExecutionProvider" in onnxruntime.get_available_providers(), reason="needs the CPU build")
def test_the_log_names_the_provider_that_really_runs(paint_manifest, monkeypatch, caplog):
    for name in ("objnav", "objnav.inference.session"):  # launch_testing's plugin makes loggers that do not propagate
        monkeypatch.setattr(logging.getLogger(name), "propagate", True)
    caplog.set_level(logging.INFO, "objnav")
    segmenter(paint_manifest)
    assert "runs on CPUExecutionProvider" in caplog.text and "objnav[gpu]" in caplog.text
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: WITH_GPU)
    segmenter(paint_manifest)
    assert "runs on CPUExecutionProvider (Tensorrt" in caplog.messages[-1] and "; CUDA" in caplog.messages[-1]
    assert [record.levelname for record in caplog.records] == ["INFO", "WARNING"]


def test_a_gpu_gets_the_float_model_and_one_that_fails_its_first_run_is_given_up(tmp_path, monkeypatch):
    """There is no GPU here, so a CPU session stands in for one that starts and then lacks cuDNN."""
    asked = []

    class Session(onnxruntime.InferenceSession):
        def __init__(self, path, options, providers, provider_options, **more):
            super().__init__(path, options, providers[-1:], **more)
            self.claimed = providers
            asked.append((Path(path).name, provider_options[0]))

        def get_providers(self):
            return self.claimed

        def io_binding(self):
            if len(self.claimed) > 1:
                raise RuntimeError("no cuDNN")
            return super().io_binding()

    manifest = write_model(tmp_path, cpu_file="small.onnx")
    shutil.copy(tmp_path / "paint.onnx", tmp_path / "small.onnx")
    monkeypatch.setenv("OBJNAV_CACHE", str(tmp_path))
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: WITH_GPU)
    monkeypatch.setattr(onnxruntime, "InferenceSession", Session)
    assert segmenter(manifest).provider == "CPUExecutionProvider"
    assert [name for name, _ in asked] == ["paint.onnx", "paint.onnx", "small.onnx"]
    assert asked[0][1]["trt_engine_cache_enable"] and tmp_path in Path(asked[0][1]["trt_engine_cache_path"]).parents


def test_a_gpu_on_which_the_model_gives_nan_is_given_up_for_the_next(paint_manifest, tmp_path, monkeypatch):
    """CPU sessions stand in for the GPU's, and the first one's outputs are spoilt."""

    class Session(onnxruntime.InferenceSession):
        def __init__(self, path, options, providers, provider_options, **more):
            super().__init__(path, options, providers[-1:], **more)
            self.get_providers = lambda: providers

    class Bound:
        def __init__(self, session, outputs):
            factor = np.nan if session.get_providers() == WITH_GPU else 1
            self.run = lambda feed: [output * factor for output in session.run(outputs, feed)]

    monkeypatch.setenv("OBJNAV_CACHE", str(tmp_path))
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: WITH_GPU)
    monkeypatch.setattr(onnxruntime, "InferenceSession", Session)
    monkeypatch.setattr("objnav.perception.segmenter.BoundSession", Bound)
    assert segmenter(paint_manifest).provider == "CUDAExecutionProvider"


def test_a_half_precision_model_is_fed_in_half_precision(tmp_path):
    manifest = write_model(tmp_path)
    onnx.save(convert_float_to_float16(onnx.load(tmp_path / "paint.onnx")), tmp_path / "paint.onnx")
    assert {found.category for found in segmenter(manifest).detect(observe(SCENE).rgb)} == {"bed", "tv"}


def test_the_bound_input_follows_each_new_picture(paint_manifest):
    model = segmenter(paint_manifest)
    seen = [[found.category for found in model.detect(observe([box]).rgb)] for box in (*SCENE, SCENE[0])]
    assert seen == [["bed"], ["tv"], ["bed"]]


def test_a_still_robot_does_not_look_at_one_view_over_and_over():
    selector, here, there = KeyframeSelector(5.0, 1.0), observe([]), observe([], (0.25, 0, 0))
    looks = [(here, 0.0, True), (here, 2.0, True), (there, 2.1, True), (here, 2.2, False), (there, 7.2, True)]
    assert [selector.take(view, time, at_rest=rest) for view, time, rest in looks] == [True, False, True, False, True]


def test_an_idle_robot_looks_again_only_when_the_picture_changes():
    selector, empty, furnished = KeyframeSelector(5.0, 1.0), observe([]), observe(SCENE)
    looks = [(empty, 0.0), (empty, 60.0), (furnished, 61.0), (furnished, 120.0)]
    assert [selector.take(view, time, at_rest=True, idle=True) for view, time in looks] == [True, False, True, False]


def test_segment_prints_json_and_saves_overlays(command, paint_manifest, tmp_path):
    observation = observe(SCENE[:1])
    Image.fromarray(observation.rgb).save(tmp_path / "room.png")
    code, out, _ = command("segment", tmp_path, "--json", "--model", paint_manifest, "--out", tmp_path / "out")
    ((found,),) = (photo["objects"] for photo in json.loads(out))
    rows, columns = np.nonzero(observation.masks["bed"])
    assert code == 0 and found["category"] == "bed" and found["score"] > 0.99
    assert found["box"] == [columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]
    assert Image.open(tmp_path / "out" / "room.overlay.jpg").size == (160, 120)


def test_segment_refuses_a_broken_photo_in_one_line(command, paint_manifest, tmp_path):
    (tmp_path / "room.jpg").write_bytes(b"\xff\xd8 and no more")
    code, out, err = command("segment", tmp_path / "room.jpg", "--model", paint_manifest)
    assert code == 2 and not out and "room.jpg is not a readable image" in err.splitlines()[-1]
