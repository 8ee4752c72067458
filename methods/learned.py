"""Neural networks from the library ptlflow, as a yardstick. Nothing else in pelbench imports torch."""

import json
import pickle
from functools import lru_cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from pelbench import InputError, method
from pelbench.compiled.threads import thread_count
from pelbench.core.files import signature
from pelbench.core.sequences import current_pair
from pelbench.core.types import Array
from pelbench.data.downloads import is_offline
from pelbench.errors import check_names

_SMALLEST = 128  # pixels; the networks' pyramids vanish on a smaller frame, so its edge is repeated

# A checkpoint is named after its last stage of training. Recipes differ, so each list has all that is usual by then.
_CHAIRS = ["chairs"]
_THINGS = [*_CHAIRS, "things"]
_BENCHMARKS = [*_THINGS, "sintel", "sintel-sample", "kitti", "kitti-sample", "hd1k"]
_TRAINED_ON = {
    "chairs": _CHAIRS,
    "chairs_occ": _CHAIRS,
    "things": _THINGS,
    "tar": ["tartanair"],
    "tar-c": ["tartanair", *_CHAIRS],
    "tar-c-t": ["tartanair", *_THINGS],
    "sintel": _BENCHMARKS,
    "kitti": _BENCHMARKS,
}
_ANY_MIXTURE = [*_BENCHMARKS, "middlebury", "spring", "tartanair"]


def _is_file(checkpoint: str) -> bool:
    """ptlflow's names have no dot and no slash."""
    return bool(set(checkpoint) & set("./"))


def training_data(parameters: dict[str, Any]) -> list[str]:
    checkpoint = parameters["checkpoint"]
    return ["the data of its weights file"] if _is_file(checkpoint) else _TRAINED_ON.get(checkpoint, _ANY_MIXTURE)


def _check(parameters: dict[str, Any]) -> None:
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
    first: Array, second: Array, *, model: str, checkpoint: str, options: dict[str, Any] | None = None
) -> Array:
    """A trained neural network for optical flow, from the library ptlflow. It runs on a GPU if there is one.

    model: the network, one of `ptlflow.get_model_names()`, such as raft.
    checkpoint: the name of weights that ptlflow downloads, such as things; or a file of weights, .npz or PyTorch's.
    options: arguments of the model, such as {iters: 12}.
    """
    import torch

    version = str(signature(Path(checkpoint).expanduser())) if _is_file(checkpoint) else ""
    net, (device, device_name) = _loaded(model, checkpoint, version, json.dumps(options or {})), _device()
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


def _device() -> tuple[str, str]:
    """For torch, and for the tables' notes."""
    import torch

    if torch.cuda.is_available():
        return "cuda", f"a GPU ({torch.cuda.get_device_name()})"
    if torch.backends.mps.is_available():
        return "mps", "a GPU (Apple's)"
    return "cpu", ""


def _addresses(model: str) -> dict[str, str]:
    import ptlflow

    return getattr(ptlflow.get_model_reference(model), "pretrained_checkpoints", {})


@lru_cache(maxsize=1)
def _loaded(model: str, checkpoint: str, _version: str, options: str) -> Any:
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
    return net.eval().to(_device()[0])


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
