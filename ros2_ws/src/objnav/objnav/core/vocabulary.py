"""The general indoor vocabulary, against which a phrase is judged. It is common knowledge, not any data set's list."""


def _concepts(text: str) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(" ".join(name.split()) for name in concept.split("/")) for concept in text.split(","))


THINGS = _concepts("""
    chair / armchair / office chair / dining chair, couch / sofa, bed, crib, stool / bar stool, bench,
    ottoman / footstool, bean bag, dining table / table, coffee table, side table, desk,
    nightstand / bedside table, chest of drawers / dresser / sideboard, wardrobe / closet,
    cabinet / cupboard / kitchen cabinet, filing cabinet, bookshelf / bookcase / shelves / shelf,
    kitchen counter, coat rack, piano, fireplace, radiator, ladder, ironing board, drying rack,
    toilet, bidet, sink / washbasin, bathtub / bath, shower, towel, toilet paper, mirror,
    refrigerator / fridge, oven / stove / cooker, microwave, dishwasher, washing machine / washer,
    kettle, toaster, coffee machine / coffee maker, blender, water cooler, vacuum cleaner, fan, air conditioner,
    tv / television / monitor / computer monitor, laptop, keyboard, mouse, printer, loudspeaker / speaker,
    cell phone / smartphone, telephone, remote / remote control, headphones, camera,
    lamp / floor lamp / table lamp / desk lamp, ceiling light, candle, clock, light switch, power socket,
    potted plant / plant, flowers / bouquet, vase, sculpture, picture / painting / picture frame,
    poster, whiteboard, notice board, sign, window, door, curtain, blinds,
    pillow / cushion, blanket, rug / carpet, clothes / jacket, shoes, hat, backpack, handbag / bag, suitcase,
    umbrella, box / cardboard box, basket, trash can / bin / dustbin / waste bin / garbage can, bucket,
    fire extinguisher, broom, cup / mug, drinking glass, bottle, can, jar, bowl, plate, pot / saucepan, pan,
    teapot, cutlery, fruit, food, book, paper, pen, tissue box, keys, glasses, cable, toy, teddy bear, ball,
    guitar, bicycle, person, cat, dog
""")
"""Each kind of thing with the names that it goes by. The first is its label."""

BACKGROUND = _concepts("wall, floor, ceiling, doorway, corner of a room, corridor, pillar, stairs, empty room")
"""What a proposal shows that is no object."""

COLOURS = _concepts("red, orange, yellow, green, blue, purple / violet, pink, brown, beige, white, grey / gray, black")
MATERIALS = _concepts("wooden / wood, metal / steel, plastic, glass, leather, fabric / upholstered, wicker, ceramic")

ANIMATE = frozenset(("person", "cat", "dog", "bird"))
"""Those that move by themselves. They can be sought, but are not remembered."""

_CONCEPT_OF = {name: concept for concept in THINGS for name in concept}


def names_for(noun: str) -> tuple[str, ...]:
    """The names of things that count as a `noun`: a sofa is a couch, but not every chair is an office chair."""
    concept = _CONCEPT_OF.get(noun, ())
    return (noun,) if not concept or any(is_narrower(noun, name) for name in concept) else concept


def is_narrower(name: str, other: str) -> bool:
    """Whether `name` is a kind of `other` by its wording, as a coffee table is a table."""
    return name.endswith(f" {other}")


def is_known(name: str) -> bool:
    return name in _CONCEPT_OF
