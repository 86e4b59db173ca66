"""Skills that trained networks drive. They run on onnxruntime; `objnav_models.training` makes the weights."""
