"""The options that TensorRT is given. No test runs TensorRT itself."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from objnav.inference import tensorrt
from objnav.inference.manifest import DepthInput, load_manifest
from objnav.perception.preprocess import Placement, depth_tensor, image_tensor

CAMERAS = [(640, 480), (1280, 720), (848, 480), (480, 848), (160, 120), (250, 250), (4000, 500)]


@pytest.fixture
def installed(tmp_path, monkeypatch):
    monkeypatch.setenv("OBJNAV_CACHE", str(tmp_path))
    (tmp_path / "model.onnx").touch()
    return lambda name: replace(load_manifest(name), file=tmp_path / "model.onnx")


def profile(options, bound):
    entries = (entry.split(":") for entry in options[f"trt_profile_{bound}_shapes"].split(","))
    return {name: np.array(shape.split("x"), int) for name, shape in entries}


@pytest.mark.parametrize(
    "change", [{}, {"batched": False}, {"resize": "stretch", "size": (640, 360), "search_size": (320, 400)}]
)
def test_the_profile_holds_every_shape_that_the_model_is_fed(installed, change):
    manifest = installed("detr-resnet-50")
    manifest = replace(manifest, input=replace(manifest.input, **change), depth=DepthInput("depth"))
    options, spec = tensorrt.tensorrt_options(manifest), manifest.input
    least, usual, most = (profile(options, bound) for bound in ("min", "opt", "max"))
    fed = list(usual.items())
    for camera in CAMERAS:
        for size in (spec.size, spec.search_size):
            placement = Placement.of(*camera, replace(spec, size=size))
            fed.append((spec.name, image_tensor(np.zeros((4, 4, 3), np.uint8), spec, placement).shape))
            fed.append(("depth", depth_tensor(np.zeros((4, 4), np.float32), manifest.depth, placement).shape))
    for name, shape in fed:
        assert (least[name] <= shape).all() and (shape <= most[name]).all(), (name, shape)


def test_a_model_with_one_input_shape_gets_no_profile(installed):
    assert not [key for key in tensorrt.tensorrt_options(installed("yolo-seg")) if "profile" in key]


@pytest.mark.parametrize(("model", "is_half"), [("detr-resnet-50", "True"), ("siglip-base", "False")])
def test_a_detector_runs_in_half_precision_and_an_image_text_model_does_not(installed, model, is_half):
    assert tensorrt.tensorrt_options(installed(model))["trt_fp16_enable"] == is_half


def test_each_version_of_tensorrt_has_a_cache_of_its_own(installed, monkeypatch):
    def folder_with(version):
        def load(name):
            if name != "libnvinfer.so.10":
                raise OSError(name)
            return SimpleNamespace(getInferLibVersion=lambda: version)

        monkeypatch.setattr(tensorrt, "CDLL", load)
        return tensorrt.tensorrt_options(installed("detr-resnet-50"))["trt_engine_cache_path"]

    assert folder_with(100300) == folder_with(100300) != folder_with(100900)
