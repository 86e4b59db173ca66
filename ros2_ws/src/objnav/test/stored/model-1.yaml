classes:
- null
- bed
- chair
- tv
file: paint.onnx
format: 1
input:
  name: image
  size:
  - 160
  - 120
output:
  kind: logits
  layout: nchw
  tensors:
    logits: logits
