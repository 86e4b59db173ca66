"""Our pre- and post-processing against each library's own, on the real architectures with random weights."""

from dataclasses import replace

import numpy as np
import pytest
import torch
import transformers
import yaml

from objnav.core.config import PerceptionConfig
from objnav.inference.manifest import load_manifest
from objnav.perception.decoders import decode_detr, decode_yolo, label_pixels
from objnav.perception.preprocess import Placement, image_tensor
from objnav.perception.segmenter import Segmenter
from objnav_models import rt_detr, segformer
from objnav_models.export import export_model
from objnav_models.quantise import dead_leaves

pytestmark = pytest.mark.filterwarnings("ignore")
PHOTO = dead_leaves(np.random.default_rng(0), 400, 300)


@pytest.fixture(autouse=True)
def seeded_and_without_gradients():
    torch.manual_seed(0)
    with torch.no_grad():
        yield


def agreement(a, b):
    return ((a & b).sum() + 1) / ((a | b).sum() + 1)


@pytest.mark.slow
def test_segformer_labels_every_pixel_as_transformers_does(tmp_path, monkeypatch):
    monkeypatch.setenv("OBJNAV_CACHE", str(tmp_path))
    try:
        manifest, processor = load_manifest("segformer-ade20k"), transformers.SegformerImageProcessorPil()
    except ImportError:
        pytest.skip("the transformers of Python 3.10 needs torchvision for this; see docs/models.md")
    model = transformers.SegformerForSemanticSegmentation(transformers.SegformerConfig(num_labels=150)).eval()
    model.decode_head.classifier.weight *= 1e5  # sure of itself, as a trained one is
    pixels, placement = processor(PHOTO, return_tensors="pt").pixel_values, Placement.of(400, 300, manifest.input)
    np.testing.assert_allclose(image_tensor(PHOTO, manifest.input, placement), pixels, atol=1e-5)

    outputs = model(pixels)
    expected = processor.post_process_semantic_segmentation(outputs, [(300, 400)])[0].numpy()
    assert len(np.unique(expected)) > 5
    assert np.mean(label_pixels(outputs.logits[0].numpy(), placement) == expected) > 0.999

    monkeypatch.setattr(segformer, "pretrained", lambda *_: model)
    export_model("segformer-ade20k")
    detections = Segmenter(PerceptionConfig(model="segformer-ade20k")).detect(PHOTO)
    assert detections
    for found in detections:
        assert np.mean(np.array(manifest.names)[expected[found.mask]] == found.category) > 0.98


def test_detr_boxes_are_those_of_transformers():
    manifest = load_manifest("detr-resnet-50")
    manifest = replace(manifest, output=replace(manifest.output, max_overlap=1.0))
    outputs = transformers.models.detr.modeling_detr.DetrObjectDetectionOutput(
        logits=8 * torch.randn(1, 100, 92),
        pred_boxes=0.2 + 0.3 * torch.rand(1, 100, 4) * torch.tensor([2, 2, 0.5, 0.5]),
    )
    (expected,) = transformers.DetrImageProcessorPil().post_process_object_detection(outputs, 0.8, [(300, 400)])
    order = [i for i in expected["scores"].argsort(descending=True) if manifest.names[expected["labels"][i]]]
    tensors = {"logits": outputs.logits.numpy(), "boxes": outputs.pred_boxes.numpy()}
    found = decode_detr(tensors, manifest, Placement.of(400, 300, manifest.input))
    assert len(found) > 10 and [f.category for f in found] == [manifest.names[expected["labels"][i]] for i in order]
    np.testing.assert_allclose([f.box for f in found], [expected["boxes"][i] for i in order], atol=0.01)


@pytest.mark.slow
def test_rt_detr_through_our_export_gives_the_boxes_of_transformers(tmp_path, monkeypatch):
    monkeypatch.setenv("OBJNAV_CACHE", str(tmp_path))
    manifest = load_manifest("rt-detr-v2")
    backbone = transformers.RTDetrResNetConfig(
        depths=[2, 2, 2, 2], hidden_sizes=[64, 128, 256, 512], layer_type="basic", out_indices=[2, 3, 4]
    )
    config = transformers.RTDetrV2Config(
        backbone_config=backbone,
        encoder_in_channels=[128, 256, 512],
        hidden_expansion=0.5,
        decoder_layers=3,
        num_labels=80,
    )
    model, processor = transformers.RTDetrV2ForObjectDetection(config), transformers.RTDetrImageProcessorPil()
    pixels = processor(PHOTO, return_tensors="pt").pixel_values
    np.testing.assert_allclose(
        image_tensor(PHOTO, manifest.input, Placement.of(400, 300, manifest.input)), pixels, atol=1e-5
    )
    for layer in model.modules():
        if isinstance(layer, torch.nn.BatchNorm2d):
            layer.momentum = 1.0
    model.model.train()(pixels)  # sets the batch statistics, without which all outputs are alike
    outputs = model.eval()(pixels)

    monkeypatch.setattr(rt_detr, "pretrained", lambda *_: model)
    manifest.file.parent.mkdir()
    rt_detr.export(manifest, manifest.file)
    least = float(outputs.logits.sigmoid().flatten().topk(20).values[-1])
    manifest = replace(manifest, output=replace(manifest.output, min_score=least, max_overlap=1.0))
    found = Segmenter(PerceptionConfig(), manifest).detect(PHOTO)
    (expected,) = processor.post_process_object_detection(outputs, 0.99 * least, [(300, 400)])
    boxes = expected["boxes"].numpy().clip(0, (400, 300, 400, 300))
    assert len(found) >= 5
    for one in found:
        is_same = (np.abs(boxes - one.box).max(axis=1) < 0.1) & (np.abs(expected["scores"].numpy() - one.score) < 1e-3)
        assert one.category in [manifest.names[label] for label in expected["labels"][is_same]]


def test_yolo_boxes_and_masks_are_those_of_ultralytics():
    pytest.importorskip("ultralytics", reason="ultralytics is AGPL and needs torchvision; see docs/models.md")
    from ultralytics.data.augment import LetterBox
    from ultralytics.nn.tasks import SegmentationModel
    from ultralytics.utils import nms, ops

    manifest = load_manifest("yolo-seg")
    placement = Placement.of(400, 300, manifest.input)
    pixels = image_tensor(PHOTO, manifest.input, placement)
    assert np.abs(pixels[0].transpose(1, 2, 0) - LetterBox(auto=False)(image=PHOTO) / 255).max() < 0.01

    model = SegmentationModel("yolo11n-seg.yaml", verbose=False)
    for layer in model.modules():
        if isinstance(layer, torch.nn.BatchNorm2d):
            layer.momentum = 1.0
    model.train()(torch.from_numpy(pixels))  # sets the batch statistics, without which all outputs are alike
    head = model.eval().model[-1]
    head.export, head.format = True, "onnx"
    for branch in head.cv3:
        branch[-1].bias[:] = -3.0
    predictions, prototypes = model(torch.from_numpy(pixels))
    threshold = float(predictions[0, 4:84].max(dim=0).values.topk(60).values[-1]) + 1e-6
    manifest = replace(manifest, output=replace(manifest.output, min_score=threshold))
    found = decode_yolo({"predictions": predictions.numpy(), "prototypes": prototypes.numpy()}, manifest, placement)

    (rows,) = nms.non_max_suppression(predictions.clone(), threshold, manifest.output.max_overlap, nc=80)
    boxes = ops.scale_boxes((640, 640), rows[:, :4], (300, 400))
    masks = ops.process_mask_native(prototypes[0], rows[:, 6:], boxes, (300, 400)).numpy() > 0
    assert len(found) > 10 and [f.category for f in found] == [manifest.names[int(label)] for label in rows[:, 5]]
    np.testing.assert_allclose([f.box for f in found], boxes, atol=0.01)
    assert masks.any() and agreement(np.array([f.mask for f in found]), masks) > 0.95


def test_mask_rcnn_through_onnx_gives_what_torchvision_does(tmp_path):
    detection = pytest.importorskip("torchvision.models.detection", reason="needs torchvision; see docs/models.md")
    model = detection.maskrcnn_resnet50_fpn(
        weights_backbone=None, num_classes=3, min_size=300, max_size=400, box_detections_per_img=10
    ).eval()
    pixels, roles = torch.from_numpy(PHOTO).permute(2, 0, 1) / 255, ["boxes", "labels", "scores", "masks"]
    path = tmp_path / "model.onnx"
    torch.onnx.export(
        model, ([pixels],), str(path), input_names=["image"], output_names=roles, opset_version=17, dynamo=False
    )
    output = {"kind": "instances", "layout": "mask_rcnn", "tensors": {role: role for role in roles}, "min_score": 0.05}
    image, classes = {"name": "image", "size": [400, 300], "batched": False}, [None, "bed", "chair"]
    manifest = {"format": 1, "file": path.name, "input": image, "output": output, "classes": classes}
    (tmp_path / "model.yaml").write_text(yaml.safe_dump(manifest))

    found, (expected,) = Segmenter(PerceptionConfig(model=str(tmp_path / "model.yaml"))).detect(PHOTO), model([pixels])
    assert len(found) == 10
    for one in found:
        index = np.abs(expected["boxes"].numpy() - one.box).max(axis=1).argmin()
        assert one.box == pytest.approx(expected["boxes"][index].tolist(), abs=0.1)
        assert one.category == classes[expected["labels"][index]]
        assert agreement(one.mask, expected["masks"][index, 0].numpy() > 0.5) > 0.95
