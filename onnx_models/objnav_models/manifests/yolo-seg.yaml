# Ultralytics YOLOv8-seg or YOLO11-seg of any size, trained on COCO. The weights are AGPL-3.0.
format: 1
file: yolo-seg.onnx
obtain: run `yolo export model=yolo11n-seg.pt format=onnx` and move the result there
input:
  name: images
  size: [640, 640]
  resize: letterbox
output:
  kind: instances
  layout: yolo
  tensors: {predictions: output0, prototypes: output1}
  min_score: 0.4
  max_overlap: 0.7
classes: [
  person, bicycle, car, motorcycle, airplane, bus, train, truck, boat, traffic light, fire hydrant, stop sign,
  parking meter, bench, bird, cat, dog, horse, sheep, cow, elephant, bear, zebra, giraffe, backpack, umbrella,
  handbag, tie, suitcase, frisbee, skis, snowboard, sports ball, kite, baseball bat, baseball glove, skateboard,
  surfboard, tennis racket, bottle, wine glass, cup, fork, knife, spoon, bowl, banana, apple, sandwich, orange,
  broccoli, carrot, hot dog, pizza, donut, cake, chair, couch, potted plant, bed, dining table, toilet, tv, laptop,
  mouse, remote, keyboard, cell phone, microwave, oven, toaster, sink, refrigerator, book, clock, vase, scissors,
  teddy bear, hair drier, toothbrush
]
