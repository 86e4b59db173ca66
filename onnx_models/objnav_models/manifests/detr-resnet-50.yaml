# facebook/detr-resnet-50 (Apache-2.0), trained on COCO. It gives boxes, which depth cuts into masks.
format: 1
file: detr-resnet-50.onnx
cpu_file: detr-resnet-50.int8.onnx
obtain: run `objnav models export`
input:
  name: pixel_values
  size: [640, 640]
  search_size: [448, 448]
  resize: fit
  mean: [0.485, 0.456, 0.406]
  std: [0.229, 0.224, 0.225]
output:
  kind: boxes
  layout: detr
  tensors: {logits: logits, boxes: pred_boxes}
  min_score: 0.8
  max_overlap: 0.5
# It needs this distance to see an object whole, and seldom knows one by a part.
trust: {range: 2.0, cut_off_weight: 0.2}
verifier:
  model: siglip-base
  min_score: 0.5
  photo: {bias: -1.8, match: 0.25, score: 0.8}
  object: {bias: -1.6, match: 0.6, score: 2.7, views: 0.45}
classes: [
  null, person, bicycle, car, motorcycle, airplane, bus, train, truck, boat, traffic light, fire hydrant, null,
  stop sign, parking meter, bench, bird, cat, dog, horse, sheep, cow, elephant, bear, zebra, giraffe, null,
  backpack, umbrella, null, null, handbag, tie, suitcase, frisbee, skis, snowboard, sports ball, kite, baseball bat,
  baseball glove, skateboard, surfboard, tennis racket, bottle, null, wine glass, cup, fork, knife, spoon, bowl,
  banana, apple, sandwich, orange, broccoli, carrot, hot dog, pizza, donut, cake, chair, couch, potted plant, bed,
  null, dining table, null, null, toilet, null, tv, laptop, mouse, remote, keyboard, cell phone, microwave, oven,
  toaster, sink, refrigerator, null, book, clock, vase, scissors, teddy bear, hair drier, toothbrush
]
