"""Model manifests, and the export of models to ONNX."""


def obtain(model: str) -> None:
    """Make the files of one of this package's models, if they are missing."""
    from objnav_models.export import export_model

    export_model(model)
