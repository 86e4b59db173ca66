"""The options of onnxruntime's TensorRT provider: precision, shape profile and engine cache."""

from contextlib import suppress
from ctypes import CDLL

import onnxruntime

from objnav.core.storage import cache_dir
from objnav.inference.manifest import Manifest

_MAJOR_RELEASES = (8, 10, 11)
"""The releases of TensorRT that onnxruntime is built for. It finds each by the library name that is used here."""
_LEAST_SIDE = 32  # pixels; one cell of a usual backbone's coarsest feature map


def tensorrt_options(manifest: Manifest) -> dict[str, str]:
    """The provider's options for the manifest's float model. Its cache folder is made if it is missing."""
    # onnxruntime does not notice that a cached engine is stale, and TensorRT refuses one from another version.
    model = manifest.file
    name = f"{model.stem}-{model.stat().st_mtime_ns}-ort{onnxruntime.__version__}-trt{_library_versions()}"
    folder = cache_dir() / "tensorrt" / name
    folder.mkdir(parents=True, exist_ok=True)
    # Image-text models stay in fp32: both of SigLIP's towers have activations beyond fp16's largest value.
    is_half = manifest.output.kind != "embedding"
    return {
        "trt_fp16_enable": str(is_half),
        "trt_layer_norm_fp32_fallback": str(is_half),
        "trt_engine_cache_enable": "True",
        "trt_engine_cache_path": str(folder),
        "trt_timing_cache_enable": "True",
        "trt_timing_cache_path": str(folder),
        **_shape_profile(manifest),
    }


def _shape_profile(manifest: Manifest) -> dict[str, str]:
    """The range of input shapes, so that no new shape makes TensorRT build its engine again during a search.

    A model that is always fed one shape gets none. It needs none, and onnxruntime refuses a profile for a graph that
    it splits at tensors of varying size, such as Mask R-CNN's.
    """
    spec = manifest.input
    usual = spec.search_size or spec.size
    sizes = [spec.size, usual, *[(_LEAST_SIDE, _LEAST_SIDE)] * (spec.resize == "fit")]
    if len(set(sizes)) == 1:
        return {}
    widths, heights = zip(*sizes, strict=True)
    leading_axes = {spec.name: "1x3" if spec.batched else "3"}
    if manifest.depth:
        leading_axes[manifest.depth.name] = "1x1"
    bounds = {"min": (min(widths), min(heights)), "opt": usual, "max": (max(widths), max(heights))}
    return {
        f"trt_profile_{bound}_shapes": ",".join(
            f"{name}:{axes}x{height}x{width}" for name, axes in leading_axes.items()
        )
        for bound, (width, height) in bounds.items()
    }


def _library_versions() -> str:
    """The version of each TensorRT library on this computer. A system install has no Python package to ask."""
    versions = []
    for major in _MAJOR_RELEASES:
        with suppress(OSError):
            versions.append(str(CDLL(f"libnvinfer.so.{major}").getInferLibVersion()))
    return "+".join(versions)
