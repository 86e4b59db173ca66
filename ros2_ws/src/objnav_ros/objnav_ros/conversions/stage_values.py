"""The values that the stages exchange, as messages of `objnav_msgs` and back."""

from array import array
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from objnav_msgs import msg

from objnav.core.geometry import Array, Pose, read_only
from objnav.core.observation import Camera, Observation, Scan
from objnav.core.stamped import Stamped
from objnav.exploration.frontiers import Frontier, FrontierMap
from objnav.inference.manifest import DEFAULT_TRUST, DetectorTrust, read_verifier
from objnav.mapping.belief import Belief
from objnav.mapping.distant import DistantObject
from objnav.mapping.grid import GridFrame
from objnav.mapping.snapshot import Cell, MappedObject, MapSnapshot, Surroundings, Verification
from objnav.perception.detection import Detection
from objnav.perception.detection_frame import DetectionFrame
from objnav.sensors.images import colour_image, depth_image
from objnav.sensors.transforms import nanoseconds, stamp_of
from objnav_ros.conversions.messages import header, image, packed, time

_BELIEF_FIELDS = tuple(msg.Belief.get_fields_and_field_types())


def _points(values: ArrayLike) -> Array:
    return read_only(np.asarray(values, float).reshape(-1, 2))


def encode_frame(frame: Stamped[Observation]) -> msg.Frame:
    """The frame as a message. Colour is left out, as mapping does not need it."""
    observation, camera = frame.value, frame.value.camera
    scan = observation.scan
    return msg.Frame(
        header=header(frame),
        pose=np.array(observation.pose, float),
        elevation=float(observation.elevation),
        intrinsics=np.array([camera.fx, camera.fy, camera.cx, camera.cy], float),
        mount=camera.base_from_optical.ravel(),
        depth=image(frame.with_value(observation.depth)),
        scan_origin=packed(scan.origin if scan else np.empty(0), "d"),
        scan_ends=packed(scan.ends if scan else np.empty(0), "d"),
        scan_heights=packed(scan.heights if scan and scan.heights is not None else np.empty(0), "d"),
    )


def decode_frame(message: msg.Frame) -> Stamped[Observation]:
    fx, fy, cx, cy = message.intrinsics.tolist()
    camera = Camera(fx, fy, cx, cy, mount=message.mount.reshape(4, 4))
    heights = np.array(message.scan_heights) if message.scan_heights else None
    scan = Scan(np.array(message.scan_origin), _points(message.scan_ends), heights) if message.scan_origin else None
    observation = Observation(None, depth_image(message.depth), camera, message.pose, None, message.elevation, scan)
    return Stamped(observation, stamp_of(message), message.header.frame_id)


def _encode_masks(detections: Iterable[Detection]) -> list[msg.Detection]:
    return [
        msg.Detection(
            category=each.category,
            score=float(each.score),
            box=np.array(each.box, float),
            mask=packed(np.packbits(each.mask), "B"),
        )
        for each in detections
        if each.mask is not None
    ]


def encode_detections(stamped: Stamped[DetectionFrame]) -> msg.DetectionFrame:
    found, rgb = stamped.value, stamped.value.observation.rgb
    return msg.DetectionFrame(
        frame=encode_frame(stamped.with_value(found.observation)),
        detections=_encode_masks(found.detections),
        detected_at=time(stamped.stamp if found.detected_at is None else found.detected_at),
        earlier=[encode_frame(stamped.with_value(found.earlier))] if found.earlier else [],
        color=[] if rgb is None else [image(stamped.with_value(rgb))],
        trust=[float(found.trust.range), float(found.trust.cut_off_weight)],
        proposals=_encode_masks(found.proposals),
        verifier=found.verifier.as_json() if found.verifier else "",
    )


def decode_detections(message: msg.DetectionFrame) -> Stamped[DetectionFrame]:
    frame = decode_frame(message.frame)
    observation = replace(frame.value, rgb=colour_image(message.color[0])) if message.color else frame.value
    earlier = decode_frame(message.earlier[0]).value if message.earlier else None
    depth = (earlier or observation).depth

    def detection(found: msg.Detection) -> Detection:
        return Detection(found.category, found.score, tuple(found.box.tolist()), _unpacked(found.mask, depth.shape))

    detections, trust = list(map(detection, message.detections)), DetectorTrust(*message.trust)
    proposals, verifier = list(map(detection, message.proposals)), read_verifier(message.verifier)
    detected_at = nanoseconds(message.detected_at)
    return frame.with_value(DetectionFrame(observation, detections, earlier, trust, detected_at, proposals, verifier))


def encode_map(stamped: Stamped[MapSnapshot]) -> msg.SemanticMap:
    snapshot = stamped.value
    objects = [
        msg.MappedObject(
            category=found.category,
            points=packed(found.points, "d"),
            viewpoints=packed(found.viewpoints, "d"),
            confidence=found.confidence,
            confirmed=found.confirmed,
            belief=msg.Belief(**{name: float(getattr(found.belief, name)) for name in _BELIEF_FIELDS}),
            id=found.id,
            verification=list(map(float, found.verification or ())),
            picture=array("B", found.picture),
        )
        for found in snapshot.objects
    ]
    return msg.SemanticMap(
        header=header(stamped),
        resolution=snapshot.frame.resolution,
        corner=np.array(snapshot.frame.corner, np.int32),
        shape=np.array(snapshot.frame.shape, np.int32),
        cells=packed(snapshot.cells, "B"),
        objects=objects,
        pose=np.array(snapshot.pose, float),
        heading=snapshot.heading,
        field_of_view=snapshot.field_of_view,
        is_blind=snapshot.is_blind,
        floor=snapshot.floor,
        exits=packed(snapshot.exits, "d"),
        drops=packed(snapshot.drops, "d"),
        unconfirmed=packed(snapshot.unconfirmed, "d"),
        distant=[msg.DistantObject(**each._asdict()) for each in snapshot.distant],
        keyframe=[encode_detections(stamped.with_value(snapshot.keyframe))] if snapshot.keyframe else [],
        trusted_range=float(snapshot.trusted_range),
        origin=np.array(snapshot.origin, float),
        epoch=snapshot.epoch,
        unseen_floor=array("B") if snapshot.unseen_floor is None else packed(np.packbits(snapshot.unseen_floor), "B"),
        suspect_floor=packed(snapshot.suspect_floor, "d"),
        no_depth=packed(snapshot.no_depth, "d"),
        people=packed(snapshot.people, "d"),
        blind_range=float(snapshot.blind_range),
        offsets=array("b") if snapshot.offsets is None else packed(snapshot.offsets[snapshot.obstacles], "b"),
    )


def decode_map(message: msg.SemanticMap) -> Stamped[MapSnapshot]:
    frame = GridFrame(message.resolution, tuple(message.corner.tolist()), tuple(message.shape.tolist()))
    cells = read_only(np.frombuffer(message.cells, np.uint8).reshape(frame.shape))
    objects = tuple(
        MappedObject(
            found.category,
            _points(found.points),
            _points(found.viewpoints),
            found.confidence,
            found.confirmed,
            Belief(**{name: getattr(found.belief, name) for name in _BELIEF_FIELDS}),
            found.id,
            _verification(*found.verification) if found.verification else None,
            bytes(found.picture),
        )
        for found in message.objects
    )
    snapshot = MapSnapshot(
        frame, cells, objects, Pose(*message.pose.tolist()), message.heading, message.field_of_view, message.is_blind,
        message.floor, _points(message.exits), _points(message.drops),
        message.trusted_range or DEFAULT_TRUST.range,
        decode_detections(message.keyframe[0]).value if message.keyframe else None,
        _points(message.unconfirmed), tuple(DistantObject(d.category, d.x, d.y) for d in message.distant),
        Pose(*message.origin.tolist()), message.epoch,
        _unpacked(message.unseen_floor, frame.shape) if message.unseen_floor else None,
        _points(message.suspect_floor), _points(message.no_depth), _points(message.people), message.blind_range,
        _offsets(message.offsets, cells) if message.offsets else None,
    )  # fmt: skip
    return Stamped(snapshot, stamp_of(message), message.header.frame_id)


def encode_frontier_map(stamped: Stamped[FrontierMap]) -> msg.FrontierMap:
    frontiers = [
        msg.Frontier(
            points=packed(f.points, "d"),
            target=np.array(f.target),
            distance=f.distance,
            cost=float(f.cost),
            area=f.area,
            turn=f.turn,
        )
        for f in stamped.value.frontiers
    ]
    return msg.FrontierMap(map=encode_map(stamped.with_value(stamped.value.map)), frontiers=frontiers)


def decode_frontier_map(message: msg.FrontierMap) -> Stamped[FrontierMap]:
    stamped = decode_map(message.map)
    frontiers = tuple(
        Frontier(_points(f.points), f.target, f.distance, f.cost, f.area, f.turn) for f in message.frontiers
    )
    return stamped.with_value(FrontierMap(stamped.value, frontiers))


def encode_surroundings(stamped: Stamped[Surroundings]) -> msg.Surroundings:
    seen = stamped.value
    return msg.Surroundings(
        header=header(stamped),
        obstacles=packed(seen.obstacles, "d"),
        is_blind=seen.is_blind,
        people=packed(seen.people, "d"),
        still_for=float(seen.still_for),
        unseen_floor=packed(seen.unseen_floor, "d"),
    )


def decode_surroundings(message: msg.Surroundings) -> Stamped[Surroundings]:
    obstacles, people, unseen_floor = map(_points, (message.obstacles, message.people, message.unseen_floor))
    surroundings = Surroundings(obstacles, message.is_blind, people, message.still_for, unseen_floor)
    return Stamped(surroundings, stamp_of(message), message.header.frame_id)


def _offsets(values: array, cells: Array) -> Array:
    offsets = np.zeros((*cells.shape, 2), np.int8)
    offsets[cells >= Cell.LOW.value] = np.frombuffer(values, np.int8).reshape(-1, 2)
    return read_only(offsets)


def _unpacked(bits: array, shape: tuple[int, ...]) -> Array:
    return read_only(np.unpackbits(np.frombuffer(bits, np.uint8), count=shape[0] * shape[1]).reshape(shape).view(bool))


def _verification(views: float, quality: float, needs_whole_view: float = 0.0) -> Verification:
    return Verification(int(views), quality, bool(needs_whole_view))
