# nvidia/segformer-b0-finetuned-ade-512-512, whose weights are for non-commercial use. A file of B1 to B4 fits too.
format: 1
file: segformer-ade20k.onnx
obtain: run `objnav models export segformer-ade20k`
input:
  name: pixel_values
  size: [512, 512]
  resize: stretch
  mean: [0.485, 0.456, 0.406]
  std: [0.229, 0.224, 0.225]
output:
  kind: logits
  layout: nchw
  tensors: {logits: logits}
  min_score: 0.5
ignore: [wall, floor, ceiling, building, sky, road, sidewalk, grass, earth, rug]
classes: [
  wall, building, sky, floor, tree, ceiling, road, bed, windowpane, grass, cabinet, sidewalk, person, earth, door,
  table, mountain, plant, curtain, chair, car, water, painting, sofa, shelf, house, sea, mirror, rug, field,
  armchair, seat, fence, desk, rock, wardrobe, lamp, bathtub, railing, cushion, base, box, column, signboard,
  chest of drawers, counter, sand, sink, skyscraper, fireplace, refrigerator, grandstand, path, stairs, runway,
  case, pool table, pillow, screen door, stairway, river, bridge, bookcase, blind, coffee table, toilet, flower,
  book, hill, bench, countertop, stove, palm, kitchen island, computer, swivel chair, boat, bar, arcade machine,
  hovel, bus, towel, light, truck, tower, chandelier, awning, streetlight, booth, television receiver, airplane,
  dirt track, apparel, pole, land, bannister, escalator, ottoman, bottle, buffet, poster, stage, van, ship,
  fountain, conveyer belt, canopy, washer, plaything, swimming pool, stool, barrel, basket, waterfall, tent, bag,
  minibike, cradle, oven, ball, food, step, tank, trade name, microwave, pot, animal, bicycle, lake, dishwasher,
  screen, blanket, sculpture, hood, sconce, vase, traffic light, tray, ashcan, fan, pier, crt screen, plate,
  monitor, bulletin board, shower, radiator, glass, clock, flag
]
