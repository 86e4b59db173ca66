"""Opens a model on the fastest execution provider that really works: TensorRT, then CUDA, then the CPU."""

import logging
from typing import Any

import onnxruntime

from objnav.config import PerceptionConfig
from objnav.errors import InputError, SetupError, first_line
from objnav.perception.manifest import Manifest

_PROVIDERS = {"tensorrt": "TensorrtExecutionProvider", "cuda": "CUDAExecutionProvider", "cpu": "CPUExecutionProvider"}

_log = logging.getLogger(__name__)


def open_session(manifest: Manifest, config: PerceptionConfig) -> Any:
    """An `onnxruntime.InferenceSession`. Logs which provider runs it, and why each faster one does not."""
    devices = list(_PROVIDERS)
    wanted = devices if config.device == "auto" else devices[devices.index(config.device) :]
    providers = [_PROVIDERS[device] for device in wanted]
    available = onnxruntime.get_available_providers()
    reasons = [] if config.device == "auto" else [f"device is set to {config.device}"]
    if absent := [provider for provider in providers if provider not in available]:
        reasons.append(f"this onnxruntime has no {' or '.join(absent)}, which come with the extra objnav[gpu]")
    providers = [provider for provider in providers if provider in available]

    while True:
        on_cpu = len(providers) == 1
        path = manifest.cpu_file if on_cpu and manifest.cpu_file else manifest.file
        if not path.is_file():
            raise SetupError(f"the model file {path} is missing; {manifest.obtain}")
        try:
            session = onnxruntime.InferenceSession(str(path), _options(config), providers=providers)
        except Exception as error:  # onnxruntime's exceptions share no base class
            if on_cpu:
                raise InputError(f"{path} is not a usable ONNX model: {first_line(error)}") from None
            reasons.append(f"{providers.pop(0)} failed: {first_line(error)}")
            continue
        # A provider whose libraries are missing is dropped without an exception, so ask what is in use.
        if session.get_providers()[0] == providers[0]:
            _log.info("%s runs on %s (%s)", path.name, providers[0], "; ".join(reasons) or "the first choice")
            return session
        reasons.append(f"{providers.pop(0)} did not start: its NVIDIA libraries or a GPU are missing")


def _options(config: PerceptionConfig) -> Any:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = config.threads
    # Idle workers would otherwise spin, and take the cores from mapping and control.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    return options
