"""The semantic graph map of one search (section 3.2). It holds no poses."""

from collections.abc import Callable
from copy import deepcopy

import numpy as np

from objnav.core.geometry import Array
from objnav.methods.sea.encoder import SAME, Encoder, Encoding, SeenObject, normalised

Recognise = Callable[["SemanticGraph", Encoding], int | None]


class SemanticGraph:
    def __init__(self, encoder: Encoder) -> None:
        self.encoder = encoder
        self.images: list[Array] = []
        self.places: list[int] = []
        """The cluster of each image node."""
        self.objects: list[SeenObject] = []
        self.links: set[tuple[int, int]] = set()
        """The edges between image nodes, the lower number first."""
        self.object_links: set[tuple[int, int]] = set()
        """The edges from an image node to an object node."""
        self.current: int | None = None

    def copy(self) -> "SemanticGraph":
        """A graph that grows apart from this one, with the same encoder."""
        return deepcopy(self, {id(self.encoder): self.encoder})

    def add(self, panorama: Encoding, recognise: Recognise | None = None) -> int:
        """Add a panorama, and return its image node: the last if still alike, else a known one, else a new one.

        `recognise` finds the known one. By default that is the most alike, if it is alike enough.
        """
        image, place, last = normalised(panorama.image), self.encoder.place_of(panorama), self.current
        if last is not None and self.images[last] @ image >= SAME:
            node = last
        elif self.images and (known := (recognise or most_alike)(self, panorama)) is not None:
            self.images[node := known] = image
        else:
            node = len(self.images)
            self.images.append(image)
            self.places.append(place)
        if last is not None and last != node:
            self.links.add((min(last, node), max(last, node)))
        self.object_links |= {(node, self._merge(found)) for found in panorama.objects}
        self.current = node
        return node

    def place_links(self) -> set[tuple[int, int]]:
        """The linked pairs of different clusters, in both directions."""
        pairs = {(self.places[a], self.places[b]) for a, b in self.links}
        return {pair for a, b in pairs if a != b for pair in ((a, b), (b, a))}

    def categories_at(self, node: int) -> list[str]:
        """The class of each object node that is linked to an image node."""
        return sorted(self.objects[found].category for image, found in self.object_links if image == node)

    def _merge(self, found: SeenObject) -> int:
        alike = [
            float(known.embedding @ found.embedding) * (known.category == found.category) for known in self.objects
        ]
        if max(alike, default=-1) <= SAME:
            self.objects.append(found)
            return len(self.objects) - 1
        if found.score > self.objects[number := int(np.argmax(alike))].score:
            self.objects[number] = found
        return number


def most_alike(graph: SemanticGraph, panorama: Encoding) -> int | None:
    """The image node with the greatest cosine, if that reaches `SAME`."""
    alike = np.array(graph.images) @ normalised(panorama.image)
    return int(alike.argmax()) if alike.max() >= SAME else None
