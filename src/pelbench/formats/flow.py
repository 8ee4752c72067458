"""Flow files: Middlebury .flo, KITTI PNG, PFM, Spring's .flo5 and NumPy's .npy, chosen by suffix."""

import re
import struct
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from pelbench.core.arrays import Array, as_flow, check_flow
from pelbench.core.files import replacing
from pelbench.errors import InputError, check_names
from pelbench.formats.checks import PathLike, check_size, naming, reading, start_of
from pelbench.formats.folders import Files
from pelbench.formats.images import decode_png, kind_of, png_depth
from pelbench.imaging.homography import homography_flow

FLO_UNKNOWN = 1e10
KITTI_ZERO, KITTI_STEPS, DSEC_STEPS = 32768, 64, 128
_FLOW_NAME, _FLOW_PNG = "(?i)flow|truth|gt", (".png", bytes([16, 2]))
_KITTI_NAME = r"(?i)/(flow_(occ|noc)/[^/]+|[0-9]{6}_10\.png)$"
_KITTI_MARK = b"tEXtComment\0KITTI flow"
Encoding = Literal["kitti", "dsec", "vkitti"]


def read_flow(path: PathLike, *, encoding: Encoding = "kitti") -> Array:
    """Read a flow from a file.

    Parameters
    ----------
    path : str or Path
        A .flo, .png, .pfm, .flo5 or .npy file.
    encoding : {"kitti", "dsec", "vkitti"}
        How a 16-bit PNG holds its vectors, which the file does not say: as in KITTI and HD1K, in DSEC, or in Virtual
        KITTI.

    Returns
    -------
    ndarray, shape (H, W, 2)
        The vectors (u, v) as float32, NaN where they are unknown.

    Raises
    ------
    InputError
        If the file is missing, damaged or holds no flow.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> pelbench.write_flow("drift.flo", np.full((48, 64, 2), (1.5, -2.0)))
    >>> pelbench.read_flow("drift.flo")[0, 0].tolist()
    [1.5, -2.0]
    """
    path = Path(path)
    check_names("encoding", [encoding], get_args(Encoding))
    with reading(path, "flow"):
        read, _ = _format(path)
        return _as_float32(_read_png(path, encoding) if read is _read_png else read(path))


def read_unguessed(path: Path, encoding: Encoding | None) -> Array:
    """A PNG needs `encoding`, unless pelbench wrote it or it is filed as KITTI's and HD1K's are."""
    is_stated = encoding or re.search(_KITTI_NAME, path.absolute().as_posix())
    if not is_stated and kind_of(path) == _FLOW_PNG and _KITTI_MARK not in start_of(path, 100):
        raise InputError(f"{path}: a PNG does not say how it stores a flow; set `encoding` to kitti, dsec or vkitti")
    return read_flow(path, encoding=encoding or "kitti")


def read_truth(path: Path, shape: tuple[int, ...], encoding: Encoding | None) -> Array:
    """The flow for frames of this shape, from a flow, from a PFM of the left view's disparity, or from a homography.

    Spring's flow has four vectors for each pixel, in the frame's own units.
    """
    if path.suffix.lower() not in FLOW_FORMATS:
        with reading(path, "a flow or a homography"):
            matrix = np.loadtxt(start_of(path, 4096).decode().splitlines())
        if matrix.shape != (3, 3) or not np.isfinite(matrix).all():
            raise InputError(f"{path}: a homography is three lines of three numbers")
        return homography_flow(matrix, shape)
    if is_disparity(path):
        with reading(path, "a disparity"):
            disparity = _pfm_samples(path)
        flow = _as_float32(np.dstack([-disparity, np.zeros_like(disparity)]))
    else:
        flow = read_unguessed(path, encoding)
    if path.suffix.lower() == ".flo5" and len(flow) == 2 * shape[0]:
        flow = flow[::2, ::2].copy()
    if flow.shape[:2] != shape[:2]:
        raise InputError(f"{path} is {flow.shape[1]}x{len(flow)}, but its frame is {shape[1]}x{shape[0]}")
    return flow


def holds_flow(path: Path) -> bool:
    """By its suffix. A PNG does if it can be read as one."""
    if path.suffix.lower() != ".png":
        return path.suffix.lower() in FLOW_FORMATS and not path.is_dir()
    with suppress(InputError):
        return read_flow(path).size > 0
    return False


def is_disparity(path: Path) -> bool:
    with reading(path, "flow"):
        return start_of(path, 2) == b"Pf"


def flows_among(files: Files) -> Files:
    """A PNG counts if it has three channels of 16 bits, as in KITTI, and lies under a name that says flow or truth."""
    return {
        name: path
        for name, path in files.items()
        if path.suffix.lower() in FLOW_FORMATS
        and (path.suffix.lower() != ".png" or (re.search(_FLOW_NAME, name) and kind_of(path) == _FLOW_PNG))
    }


def write_flow(path: PathLike, flow: Any) -> None:
    """Write a flow to a file, in the format that the file's suffix names.

    Parameters
    ----------
    path : str or Path
        A .flo, .png, .pfm, .flo5 or .npy file. A PNG is KITTI's, which rounds to 1/64 pixel.
    flow : array_like, shape (H, W, 2), or Result
        The flow. A vector that is NaN gets the format's own mark for unknown.

    Raises
    ------
    InputError
        If the suffix is none of these, or a vector is too long for the format.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> pelbench.write_flow("drift.png", np.full((48, 64, 2), (0.3, 0.0)))
    >>> pelbench.read_flow("drift.png")[0, 0].tolist()
    [0.296875, 0.0]
    """
    path, flow = Path(path), as_flow(flow, f"{path}: a flow")
    _, write = _format(path)
    check_size(path, flow.shape[1], flow.shape[0])
    with naming(path), replacing(path) as partial:
        write(partial, _as_float32(flow))


def _as_float32(flow: Array) -> Array:
    return np.array(as_flow(flow), np.float32, order="C")


def _check_array(path: Path, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    """Before its values are read."""
    check_flow(shape, dtype, f"{path}: a flow")
    check_size(path, shape[1], shape[0])


def _samples(path: Path, offset: int, shape: tuple[int, ...], dtype: Any, order: Any = "C") -> Array:
    """The array that fills the file from `offset` to its very end."""
    check_size(path, shape[1], shape[0])
    expected, found = offset + int(np.prod(shape)) * np.dtype(dtype).itemsize, path.stat().st_size
    if found != expected:
        fault = "cut short" if found < expected else "too long"
        raise InputError(f"{path}: {fault}: a {shape[1]}x{shape[0]} flow takes {expected} bytes, the file has {found}")
    return np.fromfile(path, dtype, offset=offset).reshape(shape, order=order)


def _read_flo(path: Path) -> Array:
    header = start_of(path, 12)
    if not header.startswith(b"PIEH") or len(header) < 12:
        raise InputError(f"{path}: not a .flo file: it does not start with the tag PIEH and a size")
    width, height = struct.unpack("<ii", header[4:])
    return _samples(path, 12, (height, width, 2), "<f4")


def _write_flo(path: Path, flow: Array) -> None:
    header = b"PIEH" + struct.pack("<ii", flow.shape[1], flow.shape[0])
    path.write_bytes(header + np.nan_to_num(flow, nan=FLO_UNKNOWN).astype("<f4").tobytes())


def _read_png(path: Path, encoding: Encoding = "kitti") -> Array:
    depth = png_depth(path)
    if depth != 16:
        raise InputError(f"{path}: a KITTI flow is a 16-bit PNG, but this one is {depth}-bit: a picture of a flow?")
    stored = decode_png(path)
    if stored.ndim != 3 or stored.shape[2] < 3:
        raise InputError(
            f"{path}: a KITTI flow has the channels u, v and valid, but this PNG is grey: a disparity map?"
        )
    valid = stored[..., 2]
    if np.any((valid != 0) & (valid != valid.max())):
        raise InputError(f"{path}: the third channel is not a validity mask: a photograph, or written as BGR?")
    if encoding == "vkitti":  # from -1 to 1, in units of the frame's sides
        flow = (stored[..., :2] * (2 / 65535) - 1) * (stored.shape[1] - 1, stored.shape[0] - 1)
    else:
        flow = (stored[..., :2].astype(np.float32) - KITTI_ZERO) / (DSEC_STEPS if encoding == "dsec" else KITTI_STEPS)
    flow[valid == 0] = np.nan
    return flow


def _write_kitti(path: Path, flow: Array) -> None:
    from imagecodecs import png_encode

    stored = np.nan_to_num(np.rint(flow.astype(np.float64) * KITTI_STEPS) + KITTI_ZERO)
    if stored.min() < 0 or stored.max() > 65535:
        raise InputError(f"a KITTI PNG holds flow under 512 pixels, not {np.nanmax(np.abs(flow)):g}; use .flo")
    png = bytes(png_encode(np.dstack([stored, ~np.isnan(flow[..., 0])]).astype(np.uint16, order="C")))
    mark = (len(_KITTI_MARK) - 4).to_bytes(4) + _KITTI_MARK + zlib.crc32(_KITTI_MARK).to_bytes(4)
    path.write_bytes(png[:33] + mark + png[33:])  # after the header


def _read_pfm(path: Path) -> Array:
    if is_disparity(path):
        raise InputError(f"{path}: this PFM has one channel, but a flow needs u and v: a disparity map?")
    return _pfm_samples(path)[..., :2]


def _pfm_samples(path: Path) -> Array:
    """The scale in the header gives the byte order, and is no factor."""
    header = re.match(rb"(P[Ff])\s+(?:#.*\n\s*)*(\d+)\s+(\d+)\s+([-+.\deE]+)[ \t]*\r?\n", start_of(path, 4096))
    if not header or not float(header[4]):
        raise InputError(f"{path}: not a PFM file: it does not start with PF, a size and a scale")
    shape = int(header[3]), int(header[2]), 3 if header[1] == b"PF" else 1
    return _samples(path, header.end(), shape, "<f4" if float(header[4]) < 0 else ">f4")[::-1]


def _write_pfm(path: Path, flow: Array) -> None:
    header = f"PF\n{flow.shape[1]} {flow.shape[0]}\n-1.0\n".encode()
    path.write_bytes(header + np.pad(flow[::-1], ((0, 0), (0, 0), (0, 1))).astype("<f4").tobytes())


def _read_flo5(path: Path) -> Array:
    import h5py

    with h5py.File(path, "r") as file:
        flow = file.get("flow")
        if not isinstance(flow, h5py.Dataset):
            raise InputError(f"{path}: has no dataset 'flow', only {', '.join(file) or 'nothing'}")
        _check_array(path, flow.shape, flow.dtype)
        if not flow.id.get_storage_size():
            raise InputError(f"{path}: the dataset 'flow' has a shape but no values")
        return flow[()]


def _write_flo5(path: Path, flow: Array) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        file.create_dataset("flow", data=flow, compression="gzip", track_times=False)


def _read_npy(path: Path) -> Array:
    npy = np.lib.format
    with path.open("rb") as file:
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(file)
        _check_array(path, shape, dtype)
        return _samples(path, file.tell(), shape, dtype, "F" if fortran_order else "C")


def _write_npy(path: Path, flow: Array) -> None:
    with path.open("wb") as file:  # given a name, np.save would append ".npy" to ".NPY"
        np.save(file, flow)


_Format = tuple[Callable[[Path], Array], Callable[[Path, Array], None]]
FLOW_FORMATS: dict[str, _Format] = {
    ".flo": (_read_flo, _write_flo),
    ".png": (_read_png, _write_kitti),
    ".pfm": (_read_pfm, _write_pfm),
    ".flo5": (_read_flo5, _write_flo5),
    ".npy": (_read_npy, _write_npy),
}


def _format(path: Path) -> _Format:
    if path.suffix.lower() not in FLOW_FORMATS:
        raise InputError(f"{path}: the name of a flow file ends in one of {', '.join(FLOW_FORMATS)}")
    return FLOW_FORMATS[path.suffix.lower()]
