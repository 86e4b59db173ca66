"""Model manifests, and the export of models to ONNX."""
