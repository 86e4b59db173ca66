"""List the installed models, or export one to ONNX."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION")
    actions.add_parser("list", help="show each model and whether its file is there (the default)")
    export = actions.add_parser("export", help="download, export and quantise a model into the cache")
    export.add_argument(
        "model", nargs="?", default="detr-resnet-50", help="name of the model (default: detr-resnet-50)"
    )
    export.add_argument("--force", action="store_true", help="export again even if the files are there")


def run(args: argparse.Namespace) -> int:
    from objnav.inference.manifest import installed_models, load_manifest
    from objnav_models.export import export_model

    if args.action == "export":
        manifest = export_model(args.model, force=args.force)
        print(manifest.cpu_file or manifest.file)
        return 0
    for name in installed_models():
        manifest = load_manifest(name)
        files = manifest.files if manifest.text else [manifest.cpu_file or manifest.file]
        state = "ready" if all(file.is_file() for file in files) else "missing"
        print(f"{name:20} {manifest.output.kind:10} {len(manifest.categories):3} classes  {state:8} {manifest.file}")
    return 0
