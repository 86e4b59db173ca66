"""From a model's output tensors to detections: one function for each layout."""

from collections.abc import Callable, Mapping

import cv2
import numpy as np
from scipy.special import expit, softmax

from objnav.core.errors import InputError
from objnav.core.geometry import Array
from objnav.inference.manifest import Manifest
from objnav.perception.detection import Detection, split_into_objects
from objnav.perception.preprocess import Placement

Tensors = Mapping[str, Array]
_MAX_DETECTIONS = 300


def label_pixels(logits: Array, placement: Placement) -> Array:
    """The best class [H, W] at each image pixel, from logits [C, h, w]. Holds one plane at a time in memory."""
    best = np.full(placement.image[::-1], -np.inf, np.float32)
    labels = np.zeros(best.shape, np.int32)
    for index, plane in enumerate(logits):
        values = placement.plane_to_image(plane)
        labels[values > best] = index
        np.maximum(best, values, out=best)
    return labels


def decode_logits(tensors: Tensors, manifest: Manifest, placement: Placement) -> list[Detection]:
    """Decode per-pixel logits [1, C, h, w] (SegFormer, RedNet)."""
    logits = _shaped(tensors, "logits", (1, len(manifest.classes), None, None))[0]
    labels = label_pixels(logits, placement)
    scores = placement.plane_to_image(softmax(logits, axis=0).max(axis=0))
    names = manifest.names
    present = {name for index in np.unique(labels) if (name := names[index])}
    detections = []
    for category in sorted(present):
        mask = np.array([name == category for name in names])[labels]
        detections += split_into_objects(category, mask, scores, min_area=max(9, labels.size // 4000))
    return [detection for detection in detections if detection.score >= manifest.output.min_score]


def decode_detr(tensors: Tensors, manifest: Manifest, placement: Placement) -> list[Detection]:
    """Decode logits [1, Q, C + 1], the last for no object, and boxes [1, Q, 4] as centre and size in 0..1."""
    logits = _shaped(tensors, "logits", (1, None, len(manifest.classes) + 1))[0]
    boxes = _corners(_shaped(tensors, "boxes", (1, len(logits), 4))[0]) * np.tile(placement.tensor, 2)
    scores = softmax(logits, axis=1)[:, :-1]
    return _select(boxes, scores.max(axis=1), scores.argmax(axis=1), manifest, placement)


def decode_rt_detr(tensors: Tensors, manifest: Manifest, placement: Placement) -> list[Detection]:
    """Decode logits [1, Q, C], each class with a sigmoid of its own, and boxes as DETR gives them."""
    logits = _shaped(tensors, "logits", (1, None, len(manifest.classes)))[0]
    boxes = _corners(_shaped(tensors, "boxes", (1, len(logits), 4))[0]) * np.tile(placement.tensor, 2)
    return _select(boxes, expit(logits.max(axis=1)), logits.argmax(axis=1), manifest, placement)


def decode_yolo(tensors: Tensors, manifest: Manifest, placement: Placement) -> list[Detection]:
    """Decode predictions [1, 4 + C + M, N] (centre and size, scores, mask weights) and prototypes [1, M, h, w]."""
    count = len(manifest.classes)
    prototypes = _shaped(tensors, "prototypes", (1, None, None, None))[0] if "prototypes" in tensors else None
    rows = _shaped(tensors, "predictions", (1, 4 + count + (0 if prototypes is None else len(prototypes)), None))[0].T
    scores = rows[:, 4 : 4 + count]
    plane = None if prototypes is None else lambda index: np.tensordot(rows[index, 4 + count :], prototypes, 1)
    return _select(_corners(rows[:, :4]), scores.max(axis=1), scores.argmax(axis=1), manifest, placement, plane)


def decode_mask_rcnn(tensors: Tensors, manifest: Manifest, placement: Placement) -> list[Detection]:
    """Decode torchvision's boxes [N, 4] as corners, labels [N], scores [N] and mask probabilities [N, 1, H, W]."""
    boxes = _shaped(tensors, "boxes", (None, 4))
    masks = _shaped(tensors, "masks", (len(boxes), 1, None, None))
    scores, labels = (_shaped(tensors, role, (len(boxes),)) for role in ("scores", "labels"))
    if len(labels) and labels.max() >= len(manifest.classes):
        raise InputError(f"the model gave class {labels.max():.0f} but its manifest lists {len(manifest.classes)}")
    return _select(boxes, scores, labels.astype(int), manifest, placement, lambda index: masks[index, 0] - 0.5)


DECODERS = {
    "nchw": decode_logits,
    "detr": decode_detr,
    "rt_detr": decode_rt_detr,
    "yolo": decode_yolo,
    "mask_rcnn": decode_mask_rcnn,
}


def box_mask(box: tuple[float, ...], shape: tuple[int, ...]) -> Array:
    """The pixels of an image whose centres lie in `box`."""
    mask = np.zeros(shape, bool)
    x0, y0, x1, y1 = (max(0, round(value)) for value in box)
    mask[y0:y1, x0:x1] = True
    return mask


def _select(
    boxes: Array,
    scores: Array,
    labels: Array,
    manifest: Manifest,
    placement: Placement,
    mask_plane: Callable[[int], Array] | None = None,
) -> list[Detection]:
    """Keep the strong candidates, best first, without duplicates. A mask is where `mask_plane` is positive."""
    names, output = manifest.names, manifest.output
    rectangles = np.column_stack([boxes[:, :2], boxes[:, 2:] - boxes[:, :2]]).astype(float)
    # Each class is moved clear of the others. NMSBoxesBatched does that, but Humble's OpenCV lacks it.
    rectangles[:, 0] += labels * (2 * float(np.abs(boxes).max(initial=0)) + 1)
    kept = cv2.dnn.NMSBoxes(rectangles, scores, output.min_score, output.max_overlap)
    detections = []
    for index in list(kept)[:_MAX_DETECTIONS]:
        if name := names[labels[index]]:
            box = tuple(placement.boxes_to_image(boxes[index]).tolist())
            mask = None
            if mask_plane:
                mask = placement.plane_to_image(mask_plane(index)) > 0
                if output.layout == "yolo":  # its prototypes answer all over the image
                    mask &= box_mask(box, mask.shape)
            detections.append(Detection(name, float(scores[index]), box, mask))
    return detections


def _corners(boxes: Array) -> Array:
    return np.column_stack([boxes[:, :2] - boxes[:, 2:] / 2, boxes[:, :2] + boxes[:, 2:] / 2])


def _shaped(tensors: Tensors, role: str, shape: tuple[int | None, ...]) -> Array:
    tensor = tensors[role]
    if tensor.ndim != len(shape) or any(want not in (None, got) for want, got in zip(shape, tensor.shape, strict=True)):
        expected = ", ".join("any" if size is None else str(size) for size in shape)
        raise InputError(f"the model's {role} has shape {list(tensor.shape)} but its manifest implies [{expected}]")
    return tensor.astype(np.float32, copy=False)
