"""Opens a model on the fastest execution provider that really works: TensorRT, then CUDA, then the CPU."""

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import onnxruntime

from objnav.core.config import PerceptionConfig
from objnav.core.errors import InputError, SetupError, first_line
from objnav.core.geometry import Array
from objnav.inference.manifest import Manifest
from objnav.inference.tensorrt import tensorrt_options

_PROVIDERS = {"tensorrt": "TensorrtExecutionProvider", "cuda": "CUDAExecutionProvider", "cpu": "CPUExecutionProvider"}

_log = logging.getLogger(__name__)


def open_session(manifest: Manifest, config: PerceptionConfig, trial: Callable[[Any], None] | None = None) -> Any:
    """Open an `onnxruntime.InferenceSession`, and log which provider runs it and why each faster one does not.

    A GPU session must also pass `trial`, since a missing cuDNN or a lack of memory shows only at the first run.
    """
    devices = list(_PROVIDERS)
    wanted = devices if config.device == "auto" else devices[devices.index(config.device) :]
    providers = [_PROVIDERS[device] for device in wanted]
    available = onnxruntime.get_available_providers()
    reasons = [] if config.device == "auto" else [f"device is set to {config.device}"]
    if absent := [provider for provider in providers if provider not in available]:
        remedy = "`make robot GPU=1` or the extra objnav[gpu]"
        reasons.append(f"this onnxruntime has no {' or '.join(absent)}, which come with {remedy}")
    providers = [provider for provider in providers if provider in available]
    expects_gpu = len(providers) > 1 or config.device in ("tensorrt", "cuda")
    if len(providers) > 1 and hasattr(onnxruntime, "preload_dlls"):
        onnxruntime.preload_dlls()  # finds CUDA and cuDNN where pip put them

    while True:
        on_cpu = len(providers) == 1
        path = manifest.cpu_file if on_cpu and manifest.cpu_file else manifest.file
        if not path.is_file():
            raise SetupError(f"the model file {path} is missing; {manifest.obtain}")
        try:
            options = [_provider_options(provider, manifest) for provider in providers]
            # Left to itself, onnxruntime would retry on the CPU without a word, and with the GPU's model.
            session = onnxruntime.InferenceSession(str(path), _options(config), providers, options, enable_fallback=0)
            session.disable_fallback()
            # A provider whose libraries are missing is dropped without an exception, so ask what is in use.
            has_started = session.get_providers()[0] == providers[0]
            if has_started and trial and not on_cpu:
                trial(session)
        except Exception as error:  # onnxruntime's exceptions share no base class
            if on_cpu:
                raise InputError(f"{path} is not a usable ONNX model: {first_line(error)}") from None
            reasons.append(f"{providers.pop(0)} failed: {first_line(error)}")
            continue
        if has_started:
            outcome = f"{path.name} runs on {providers[0]} ({'; '.join(reasons) or 'the first choice'})"
            if on_cpu and expects_gpu:
                _log.warning("WARNING: NO GPU IS IN USE, so detection will be slow. %s", outcome)
            else:
                _log.info(outcome)
            return session
        reasons.append(f"{providers.pop(0)} did not start: its NVIDIA libraries or a GPU are missing")


class BoundSession:
    """Runs a session with I/O binding. Each input keeps one buffer on the device for as long as its shape stays."""

    def __init__(self, session: Any, outputs: Sequence[str]) -> None:
        self._session, self._outputs, self._binding = session, outputs, session.io_binding()
        self._device = "cpu" if session.get_providers()[0] == _PROVIDERS["cpu"] else "cuda"
        self._is_half = {tensor.name: tensor.type == "tensor(float16)" for tensor in session.get_inputs()}
        self._buffers: dict[str, Any] = {}

    def run(self, feed: Mapping[str, Array]) -> list[Array]:
        for name, array in feed.items():
            array = np.ascontiguousarray(array, np.float16 if self._is_half[name] else np.float32)
            if name in self._buffers and tuple(self._buffers[name].shape()) == array.shape:
                self._buffers[name].update_inplace(array)
            else:  # on the CPU the buffer is the very array given here
                self._buffers[name] = onnxruntime.OrtValue.ortvalue_from_numpy(array.copy(), self._device, 0)
            self._binding.bind_ortvalue_input(name, self._buffers[name])
        self._binding.clear_binding_outputs()  # their shapes may differ from those of the last run
        for name in self._outputs:
            self._binding.bind_output(name)
        self._session.run_with_iobinding(self._binding)
        return list(self._binding.copy_outputs_to_cpu())


def _options(config: PerceptionConfig) -> Any:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = config.threads
    # Idle workers would otherwise spin, and take the cores from mapping and control.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    return options


def _provider_options(provider: str, manifest: Manifest) -> dict[str, str]:
    if provider == _PROVIDERS["tensorrt"]:
        return tensorrt_options(manifest)
    # The default search tries every algorithm, for seconds, on each new size of image.
    return {"cudnn_conv_algo_search": "HEURISTIC"} if provider == _PROVIDERS["cuda"] else {}
