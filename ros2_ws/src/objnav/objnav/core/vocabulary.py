"""The general indoor vocabulary, against which a phrase is judged. It is common knowledge, not any data set's list."""

from enum import Enum
from typing import NamedTuple


def _concepts(text: str) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(" ".join(name.split()) for name in concept.split("/")) for concept in text.split(","))


class Place(Enum):
    FLOOR = "It stands on the floor."
    BUILT_IN = "It stands on the floor, and may be flush with a wall."
    LOOSE = "It may stand or lie anywhere, and is never flat on a wall."
    SURFACE = "It is kept on furniture, and is seldom on the floor."
    ANY = "It may be anywhere."
    WALL = "It is part of a wall, or hangs."


class Build(NamedTuple):
    """What is usual for a kind of thing: the range of its longest side in metres, and where it is."""

    least: float
    greatest: float
    place: Place


_GROUPS = {
    Build(1.3, 3.5, Place.FLOOR): "couch / sofa, bed, bathtub / bath, piano, bicycle",
    Build(0.8, 3.5, Place.FLOOR): """dining table / table, desk, bench, crib, coat rack, ladder, ironing board,
        drying rack, water cooler""",
    Build(0.4, 1.5, Place.FLOOR): """chair / armchair / office chair / dining chair, stool / bar stool,
        ottoman / footstool, bean bag, coffee table, toilet, bidet, vacuum cleaner""",
    Build(0.35, 1.0, Place.FLOOR): "side table, nightstand / bedside table",
    Build(1.4, 3.5, Place.BUILT_IN): "wardrobe / closet, shower",
    Build(0.7, 2.5, Place.BUILT_IN): """chest of drawers / dresser / sideboard, filing cabinet, fireplace,
        refrigerator / fridge""",
    Build(0.55, 1.1, Place.BUILT_IN): "dishwasher, washing machine / washer",
    Build(0.5, 5.0, Place.ANY): """cabinet / cupboard / kitchen cabinet, bookshelf / bookcase / shelves / shelf,
        kitchen counter, radiator, blanket, rug / carpet""",
    Build(0.3, 1.8, Place.ANY): """oven / stove / cooker, tv / television / monitor / computer monitor, towel,
        clothes / jacket, air conditioner, sink / washbasin""",
    Build(0.1, 0.8, Place.ANY): """microwave, clock, telephone, book, paper, sign, cable, fire extinguisher,
        toilet paper""",
    Build(0.25, 2.2, Place.LOOSE): """lamp / floor lamp / table lamp / desk lamp, potted plant / plant, fan, sculpture,
        loudspeaker / speaker, umbrella, broom, guitar, person, dog""",
    Build(0.2, 1.0, Place.LOOSE): """coffee machine / coffee maker, printer, laptop, keyboard, flowers / bouquet, vase,
        pillow / cushion, backpack, handbag / bag, suitcase, box / cardboard box, basket, bucket, toy, teddy bear, cat,
        trash can / bin / dustbin / waste bin / garbage can""",
    Build(0.1, 0.5, Place.LOOSE): "shoes, ball, bottle, bowl",
    Build(0.1, 0.5, Place.SURFACE): """kettle, toaster, blender, headphones, hat, plate, pot / saucepan, pan, teapot,
        fruit, food, tissue box""",
    Build(0.05, 0.3, Place.SURFACE): """mouse, cell phone / smartphone, remote / remote control, camera, candle,
        cup / mug, drinking glass, can, jar, cutlery, pen, keys, glasses""",
    Build(1.2, 2.6, Place.WALL): "door",
    Build(0.3, 3.5, Place.WALL): """window, curtain, blinds, mirror, picture / painting / picture frame, poster,
        whiteboard, notice board, ceiling light""",
    Build(0.05, 0.3, Place.WALL): "light switch, power socket",
}
BUILDS = {name: build for build, text in _GROUPS.items() for concept in _concepts(text) for name in concept}
THINGS = tuple(concept for text in _GROUPS.values() for concept in _concepts(text))
"""Each kind of thing with the names that it goes by. The first is its label."""

_HEIGHT_GROUPS = {
    (0.2, 0.6): "coffee table, ottoman, bidet, bean bag",
    (0.35, 0.8): "side table, nightstand, bathtub",
    (0.35, 1.0): "stool, bench",
    (0.65, 1.15): "dining table, desk, dishwasher, washing machine, kitchen counter, ironing board",
    (0.55, 1.5): "chest of drawers, filing cabinet, oven, sink, piano",
    (0.65, 2.5): "cabinet, bookshelf, refrigerator",
    (1.5, 2.6): "wardrobe, shower, coat rack, door",
}
_CONCEPT_OF = {name: concept for concept in THINGS for name in concept}
HEIGHTS = {
    name: heights
    for heights, text in _HEIGHT_GROUPS.items()
    for (label,) in _concepts(text)
    for name in _CONCEPT_OF[label]
}
"""For furniture that is told apart by it, the range of its top's height in metres where it stands on the floor."""

_LOOSE_NAMES = {
    "cabinet": ("wardrobe",),
    "side table": ("nightstand",),
    "dining table": ("desk",),
    "can": ("trash can",),
    "bucket": ("trash can",),
}
"""For a name, the other things whose pictures it fits as well as their own names do."""

BACKGROUND = _concepts("wall, floor, ceiling, doorway, corner of a room, corridor, pillar, stairs, empty room")
"""What a proposal shows that is no object."""

COLOURS = _concepts("red, orange, yellow, green, blue, purple / violet, pink, brown, beige, white, grey / gray, black")
MATERIALS = _concepts("wooden / wood, metal / steel, plastic, glass, leather, fabric / upholstered, wicker, ceramic")

ANIMATE = frozenset(("person", "cat", "dog", "bird"))
"""Those that move by themselves. They can be sought, but are not remembered."""


def names_for(noun: str) -> tuple[str, ...]:
    """The names of things that count as a `noun`: a sofa is a couch, but not every chair is an office chair."""
    concept = _CONCEPT_OF.get(noun, ())
    return (noun,) if not concept or any(is_narrower(noun, name) for name in concept) else concept


def is_narrower(name: str, other: str) -> bool:
    """Whether `name` is a kind of `other` by its wording, as a coffee table is a table."""
    return name.endswith(f" {other}")


def is_loosely_called(name: str, other: str) -> bool:
    """Whether a picture of a `name` also fits `other`, as one of a wardrobe fits "cabinet"."""
    label, other_label = (_CONCEPT_OF.get(each, (each,))[0] for each in (name, other))
    return is_narrower(name, other) or label in _LOOSE_NAMES.get(other_label, ())


def is_known(name: str) -> bool:
    return name in _CONCEPT_OF
