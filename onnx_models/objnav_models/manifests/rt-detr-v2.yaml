# PekingU/rtdetr_v2_r18vd (Apache-2.0), trained on COCO. It gives boxes, which depth cuts into masks.
format: 1
file: rt-detr-v2.onnx
obtain: run `objnav models export rt-detr-v2`
input: {name: pixel_values, size: [640, 640], resize: stretch}
output:
  kind: boxes
  layout: rt_detr
  tensors: {logits: logits, boxes: pred_boxes}
  min_score: 0.5
  max_overlap: 0.7
verifier: {model: siglip-base}
classes: [
  person, bicycle, car, motorcycle, airplane, bus, train, truck, boat, traffic light, fire hydrant, stop sign,
  parking meter, bench, bird, cat, dog, horse, sheep, cow, elephant, bear, zebra, giraffe, backpack, umbrella,
  handbag, tie, suitcase, frisbee, skis, snowboard, sports ball, kite, baseball bat, baseball glove, skateboard,
  surfboard, tennis racket, bottle, wine glass, cup, fork, knife, spoon, bowl, banana, apple, sandwich, orange,
  broccoli, carrot, hot dog, pizza, donut, cake, chair, couch, potted plant, bed, dining table, toilet, tv, laptop,
  mouse, remote, keyboard, cell phone, microwave, oven, toaster, sink, refrigerator, book, clock, vase, scissors,
  teddy bear, hair drier, toothbrush
]
