"""End-to-end policies in ONNX, described by a manifest: `pirlnav`, and a user's own. See docs/extending.md."""
