# facebook/dinov2-small (Apache-2.0), frozen, at a small size. It detects nothing: it gives the methods sea, vlv and
# pirlnav their image features.
format: 1
file: dinov2-views.onnx
cpu_file: dinov2-views.int8.onnx
obtain: run `objnav models export dinov2-views`
input: {name: pixel_values, size: [112, 84], mean: [0.485, 0.456, 0.406], std: [0.229, 0.224, 0.225]}
output: {kind: features, layout: nchw, tensors: {features: features}}
classes: []
