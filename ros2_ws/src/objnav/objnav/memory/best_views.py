"""Rates each view of an instance, and keeps its picture if it is among the best."""

import math

import numpy as np

from objnav.core.pictures import crop, encode_picture
from objnav.core.vocabulary import ANIMATE
from objnav.memory.association import Segment
from objnav.memory.instance import Instance, ObjectView, best_first
from objnav.perception.people import Photo
from objnav.sensors.view import View

_SHARP_SIDE = 160  # pixels from which a larger crop shows no more
_CUT_QUALITY = 0.55  # factor on a view's quality for each edge of the image that cuts it off
_HIDDEN_QUALITY = 0.7  # factor for each side at which something nearer, such as a door frame, may hide a part
_PROPOSAL_QUALITY = 0.7  # factor for a proposal's view of a detected object, whose box is the less exact
_LEAST_ASPECT = 0.7
"""A proposal's crop is widened to this, since in a narrow strip any lamp looks like a pillar.

A detection's is not: in a real room, the clutter round it would then outweigh it.
"""
_BESIDE = 0.012  # share of the image's width at which depth is read beside a box
_IN_FRONT = 0.15  # m by which a surface is nearer than the object if it may hide it


def keep_view(instance: Instance, segment: Segment, view: View, photo: Photo, *, is_exact: bool) -> None:
    x0, y0, x1, y1 = segment.found.box
    quality = min(1.0, math.sqrt(max((x1 - x0) * (y1 - y0), 0.0)) / _SHARP_SIDE) * _CUT_QUALITY**segment.cut_sides
    quality *= min(1.0, segment.cells.circle[2] / max(instance.length / 2, 0.05) + 0.3)  # a piece of it shows less
    quality *= 1.0 if is_exact else _PROPOSAL_QUALITY
    if not segment.category:  # a detector has known the object in spite of what hides it
        quality *= _HIDDEN_QUALITY ** _hidden_sides(segment, view)
    if not (is_private := segment.category in ANIMATE or instance.category in ANIMATE):
        quality *= photo.share_left(segment.found.box)
    eye = float(view.origin[0]), float(view.origin[1])
    if (kept := instance.views_kept_with(eye, quality)) is not None:
        rgb = photo.rgb if is_private else photo.without_people
        picture = crop(rgb, segment.found.box, 0.0 if segment.category else _LEAST_ASPECT)
        instance.views = best_first((*kept, ObjectView(encode_picture(picture), eye, quality, is_private=is_private)))


def _hidden_sides(segment: Segment, view: View) -> int:
    """At how many of its box's two sides most of what is next to the segment stands in front of it."""
    x0, y0, x1, y1 = (value / view.stride for value in segment.found.box)
    width, rows = view.range.shape[1], slice(int(y0), int(y1) + 1)
    nearest = np.hypot(*(segment.cells.points[:, :2] - view.origin[:2]).T).min()
    columns = [column for column in (int(x0 - _BESIDE * width), int(x1 + _BESIDE * width)) if 0 <= column < width]
    is_in_front = view.raised[rows, columns] & (view.range[rows, columns] < nearest - _IN_FRONT)
    return int(np.count_nonzero(2 * is_in_front.sum(axis=0) > len(is_in_front)))
