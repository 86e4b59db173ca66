# google/siglip-base-patch16-224 (Apache-2.0), an image-text model. It detects nothing: it says what a crop shows.
# At 160 pixels it names crops as well as at 224, in under half the time. At 128 it fails.
format: 1
file: siglip-base-image.onnx
cpu_file: siglip-base-image.int8.onnx
obtain: run `objnav models export siglip-base`
input: {name: pixel_values, size: [160, 160], resize: letterbox, mean: [0.5, 0.5, 0.5], std: [0.5, 0.5, 0.5]}
output: {kind: embedding, layout: vector, tensors: {embedding: embedding}}
text:
  file: siglip-base-text.onnx
  cpu_file: siglip-base-text.int8.onnx
  tokenizer: siglip-base-tokenizer.json
  vocabulary: siglip-base-vocabulary.npz
  input: input_ids
  length: 64
  pad: 1
  scale: 117.33
  calibration: {bias: 0.45, match: 0.7, score: -1.2, views: 0.3}
classes: []
