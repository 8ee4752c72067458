"""Neural networks from the library ptlflow, as a yardstick. Nothing else in pelbench imports torch."""

import json
import pickle
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any
from zipfile import BadZipFile

import numpy as np
from pydantic import Field

from pelbench import InputError, method
from pelbench.compiled.threads import thread_count
from pelbench.core.files import signature
from pelbench.core.sequences import current_pair
from pelbench.core.types import Array
from pelbench.data.downloads import is_offline
from pelbench.errors import check_names

Device = Annotated[str, Field(pattern=r"^(cpu|mps|cuda(:\d+)?)$")]
_SMALLEST = 128  # pixels; the networks' pyramids vanish on a smaller frame, so its edge is repeated

# A checkpoint is named after its last stage of training. Recipes differ, so each list has all that is usual by then.
_CHAIRS = ["chairs"]
_THINGS = [*_CHAIRS, "things"]
_BENCHMARKS = [*_THINGS, "sintel", "sintel-sample", "kitti", "kitti-sample", "hd1k"]
_TRAINED_ON = {
    "chairs": _CHAIRS,
    "chairs_occ": _CHAIRS,
    "things": _THINGS,
    "things288960": _THINGS,
    "things_288960": _THINGS,
    "tartan": ["tartanair"],
    "tar": ["tartanair"],
    "tar-c": ["tartanair", *_CHAIRS],
    "tar-c-t": ["tartanair", *_THINGS],
    "sintel": _BENCHMARKS,
    "kitti": _BENCHMARKS,
}
_ANY_MIXTURE = [*_BENCHMARKS, "middlebury", "spring", "tartanair"]
# The first two fail on a pair, and the others would repeat a frame, which is not the published method.
_NEED_MORE_FRAMES = ("memfof", "streamflow", "videoflow_bof", "videoflow_mof")


def _is_file(checkpoint: str) -> bool:
    """ptlflow's names have no dot and no slash."""
    return bool(set(checkpoint) & set("./"))


def training_data(parameters: dict[str, Any]) -> list[str]:
    checkpoint = parameters["checkpoint"]
    return ["the data of its weights file"] if _is_file(checkpoint) else _TRAINED_ON.get(checkpoint, _ANY_MIXTURE)


def _check(parameters: dict[str, Any]) -> None:
    if parameters["model"] in _NEED_MORE_FRAMES:
        raise InputError(f"ptlflow: {parameters['model']} needs more than two frames; score its flows by `precomputed`")
    checkpoint = parameters["checkpoint"]
    if _is_file(checkpoint) and not Path(checkpoint).expanduser().is_file():
        raise InputError(f"ptlflow: there is no file {checkpoint}")
    import ptlflow

    check_names("model", [parameters["model"]], ptlflow.get_model_names())
    if not _is_file(checkpoint):
        check_names(f"checkpoint of {parameters['model']}", [checkpoint], _addresses(parameters["model"]))


@method(
    name="ptlflow",
    label="ptlflow",
    family="learned",
    colour=True,
    requires="ptlflow",
    check=_check,
    tuned_on=training_data,
)
def network(
    first: Array,
    second: Array,
    *,
    model: str,
    checkpoint: str,
    options: dict[str, Any] | None = None,
    device: Device | None = None,
) -> Array:
    """A trained neural network for optical flow, from the library ptlflow. It must work on two frames.

    model: the network, one of `ptlflow.get_model_names()`, such as raft.
    checkpoint: the name of weights that ptlflow downloads, such as things; or a file of weights, .npz or PyTorch's.
    options: arguments of the model, such as {iters: 12}.
    device: "cpu", "cuda", "cuda:1" and so on, or "mps" for a Mac's GPU. None takes CUDA if it is there, else the CPU.
    """
    import torch

    version = str(signature(Path(checkpoint).expanduser())) if _is_file(checkpoint) else ""
    device, device_name = _device(device)
    net = _loaded(model, checkpoint, version, json.dumps(options or {}), device)
    if where := current_pair.get():
        where[0].device = device_name
    torch.set_num_threads(thread_count.get())
    height, width, _ = first.shape
    margins = (0, 0), (0, max(_SMALLEST - height, 0)), (0, max(_SMALLEST - width, 0)), (0, 0)
    bgr = np.pad(np.stack([first, second])[..., ::-1] / np.float32(255), margins, mode="edge")
    with torch.inference_mode():
        images = torch.from_numpy(bgr).permute(0, 3, 1, 2)[None].contiguous().to(device)
        flow = net({"images": images})["flows"][0, 0]
    return flow.permute(1, 2, 0).cpu().numpy()[:height, :width]


def _device(wanted: str | None) -> tuple[str, str]:
    """For torch, and for the tables' notes. A Mac's GPU is no default, since Metal crashes in a forked worker."""
    import torch

    device = wanted or ("cuda" if torch.cuda.is_available() else "cpu")
    if device == "cpu":
        return device, ""
    if device == "mps" and torch.backends.mps.is_available():
        return device, "a GPU (Apple's)"
    if device != "mps" and int(device.partition(":")[2] or 0) < torch.cuda.device_count():
        return device, f"a GPU ({torch.cuda.get_device_name(device)})"
    raise InputError(f"ptlflow: PyTorch finds no device {device!r} on this machine")


def _addresses(model: str) -> dict[str, str]:
    import ptlflow

    return getattr(ptlflow.get_model_reference(model), "pretrained_checkpoints", {})


@lru_cache(maxsize=1)
def _loaded(model: str, checkpoint: str, _version: str, options: str, device: str) -> Any:
    """`options` are JSON, which a cache can take as a key."""
    import ptlflow

    try:
        net = ptlflow.get_model_reference(model)(**json.loads(options))
    except TypeError as error:
        raise InputError(f"ptlflow: {model} does not take the options {options}: {error}") from None
    if _is_file(checkpoint):
        _restore_from_file(net, model, Path(checkpoint).expanduser())
    else:
        _restore_by_name(net, model, checkpoint)
    return net.eval().to(device)


def _restore_by_name(net: Any, model: str, checkpoint: str) -> None:
    import ptlflow
    import torch

    address = _addresses(model)[checkpoint]
    cached = Path(torch.hub.get_dir(), "checkpoints", address.rpartition("/")[2])
    advice = f"Put {address} into {cached.parent}."
    if is_offline() and not cached.exists():
        raise InputError(f"{model}'s weights are not here, and PELBENCH_OFFLINE is set. {advice}")
    try:
        ptlflow.restore_model(net, checkpoint)
    except OSError as error:
        raise InputError(f"{model}'s weights could not be fetched: {error}. {advice}") from None


def _restore_from_file(net: Any, model: str, path: Path) -> None:
    """The file is read as data: one that holds code is refused."""
    import ptlflow
    import torch

    try:
        if path.suffix == ".npz":
            with np.load(path, allow_pickle=False) as arrays:
                weights = {name: torch.from_numpy(array) for name, array in arrays.items()}
        else:
            weights = torch.load(path, map_location="cpu", weights_only=True)
    except (pickle.UnpicklingError, BadZipFile, EOFError, OSError, RuntimeError, ValueError, TypeError):
        raise InputError(f"{path} is damaged, or holds something other than arrays of weights") from None
    try:
        if "state_dict" in weights:
            ptlflow.restore_model(net, str(path))
        else:  # training on several GPUs leaves this prefix
            net.load_state_dict({name.removeprefix("module."): each for name, each in weights.items()})
    except (RuntimeError, AttributeError, TypeError) as error:
        raise InputError(f"{path} does not hold the weights of {model}: {' '.join(str(error).split()):.200}") from None
