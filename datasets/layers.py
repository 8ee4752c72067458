"""The scene generator behind all synthetic data: textured layers, back to front, each moving by a homography."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from pelbench import Pair
from pelbench.core.types import Array
from pelbench.formats.images import read_image

# Textures and outlines are functions of points (x, y) in their layer's own plane, in pixels from its centre.
Texture = Callable[[Array, Array], Array]  # (N, channels) on a 0-255 scale
Outline = Callable[[Array, Array], Array]  # the distance to the edge, positive inside
Pose = Callable[[float], Array]  # at a time in frames, the 3x3 map from the layer to the frame, centre to centre
Light = Callable[[Array, Array, float], Array]  # at points of the layer and a time, the factor on their brightness


@dataclass(frozen=True)
class Ripple:
    """A wave that slides each point along its crest. That keeps the point's phase, so it can be undone exactly."""

    angle: float  # of the wave's travel, in radians
    wavelength: float
    height: float
    phase: float
    rate: float  # radians of phase in a frame

    def slid(self, points: Array, time: float, sign: int = 1) -> Array:
        cosine, sine = np.cos(self.angle), np.sin(self.angle)
        along = 2 * np.pi / self.wavelength * (cosine * points[0] + sine * points[1])
        slide = sign * self.height * np.sin(along + self.phase + self.rate * time)
        return points + np.array([[-sine], [cosine]]) * slide


@dataclass(frozen=True)
class Layer:
    texture: Texture
    pose: Pose
    outline: Outline | None = None  # None fills the frame
    ripples: tuple[Ripple, ...] = ()  # they bend the layer in its own plane
    light: Light | None = None
    extent: tuple[float, float] | None = None  # half-sides of a box around the outline; it only saves time

    def in_plane(self, points: Array, time: float) -> Array:
        """The (2, N) points of the layer that are seen at these points of the frame."""
        points = _mapped(np.linalg.inv(self.pose(time)), points)
        for ripple in reversed(self.ripples):
            points = ripple.slid(points, time, -1)
        return points

    def carried(self, points: Array, start: float, end: float) -> Array:
        """Where the layer takes these points of the frame."""
        if not self.ripples:
            return _mapped(self.pose(end) @ np.linalg.inv(self.pose(start)), points)
        points = self.in_plane(points, start)
        for ripple in self.ripples:
            points = ripple.slid(points, end)
        return _mapped(self.pose(end), points)

    def near(self, points: Array, time: float) -> Array:
        """The indices of the points of the frame that the layer may cover."""
        if self.extent is None:
            return np.arange(points.shape[1])
        across, down = np.add(self.extent, 1 + sum(ripple.height for ripple in self.ripples))
        corners = np.array([[-across, across, -across, across], [-down, -down, down, down]])
        pose = self.pose(time)
        if (pose[2, :2] @ corners + pose[2, 2]).min() <= 0:  # a corner is behind the camera
            return np.arange(points.shape[1])
        x, y = _mapped(pose, corners)
        return np.flatnonzero(
            (points[0] >= x.min()) & (points[0] <= x.max()) & (points[1] >= y.min()) & (points[1] <= y.max())
        )


@dataclass(frozen=True)
class Scene:
    size: tuple[int, int]
    layers: tuple[Layer, ...]

    def radiance(self, time: float) -> Array:
        """The (H, W, channels) light at any time, whole or not. An edge covers its share of a pixel."""
        points = self._grid
        clear = np.ones(points.shape[1])
        picture: Array | None = None
        for layer in reversed(self.layers):
            near = layer.near(points, time)
            near = near[clear[near] != 0]
            x, y = layer.in_plane(points.take(near, axis=1), time)
            share = clear[near] * np.clip(layer.outline(x, y) + 0.5, 0, 1) if layer.outline else clear[near]
            seen = np.flatnonzero(share)
            pixels, x, y, share = near[seen], x[seen], y[seen], share[seen]
            colours = layer.texture(x, y)
            if layer.light:
                colours = colours * layer.light(x, y, time)[:, None]
            if picture is None:
                picture = np.zeros((colours.shape[1], len(clear)))
            for channel, values in zip(picture, colours.T, strict=True):
                channel[pixels] += share * values
            clear[pixels] -= share
        assert picture is not None
        return np.ascontiguousarray(picture.T).reshape(*self.size[::-1], -1)

    def frame(self, time: float) -> Array:
        """The uint8 picture at any time."""
        frame = np.rint(self.radiance(time)).clip(0, 255).astype(np.uint8)
        return frame if frame.shape[2] == 3 else frame[..., 0]

    def motion(self, start: float, end: float) -> tuple[Array, Array]:
        """The exact flow from one time to another, and the pixels that are then covered or outside the frame."""
        points = self._grid
        owners = self._front_layer(points, start)
        targets = self._carried(points, owners, start, end)
        outside = (np.abs(targets) > np.array(self.size)[:, None] / 2).any(axis=0)
        occluded = outside | (self._front_layer(targets, end) > owners)
        shape = self.size[::-1]
        return (targets - points).T.reshape(*shape, 2).astype(np.float32, order="C"), occluded.reshape(shape)

    def velocity(self, time: float, step: int) -> Array:
        """The (2, H, W) speed of the picture at a time, in pixels a frame, at every `step`th pixel."""
        grid = self._grid.reshape(2, *self.size[::-1])[:, ::step, ::step]
        points, instant = grid.reshape(2, -1), 0.01
        targets = self._carried(points, self._front_layer(points, time), time, time + instant)
        return (targets - points).reshape(grid.shape) / instant

    def pair(self, *, middle: bool = True, before: int = 0, after: int = 0) -> Pair:
        """The frames at the times 0 and 1, with their truth and as many neighbours as asked."""
        truth, occluded = self.motion(0, 1)
        return Pair(
            self.frame(0),
            self.frame(1),
            truth,
            middle=self.frame(0.5) if middle else None,
            before=tuple(map(self.frame, range(-before, 0))),
            after=tuple(map(self.frame, range(2, 2 + after))),
            regions={"occluded": occluded, "visible": ~occluded} if len(self.layers) > 1 else {},
        )

    @cached_property
    def _grid(self) -> Array:
        width, height = self.size
        y, x = np.indices((height, width)).reshape(2, -1)
        return np.stack([x - (width - 1) / 2, y - (height - 1) / 2])

    def _front_layer(self, points: Array, time: float) -> Array:
        front = np.zeros(points.shape[1], int)
        for number, layer in enumerate(self.layers):
            near = layer.near(points, time)
            if layer.outline:
                near = near[layer.outline(*layer.in_plane(points.take(near, axis=1), time)) >= 0]
            front[near] = number
        return front

    def _carried(self, points: Array, owners: Array, start: float, end: float) -> Array:
        targets = np.empty_like(points)
        for number, layer in enumerate(self.layers):
            own = np.flatnonzero(owners == number)
            targets[0, own], targets[1, own] = layer.carried(points.take(own, axis=1), start, end)
        return targets


def _mapped(homography: Array, points: Array) -> Array:
    projected = homography[:, :1] * points[0]
    projected += homography[:, 1:2] * points[1]
    projected += homography[:, 2:]
    projected[:2] /= projected[2]
    return projected[:2]


def placed(x: float, y: float, degrees: float = 0, scale: float = 1) -> Array:
    """The pose of a layer turned clockwise and scaled about its centre, which lies at (x, y)."""
    cosine, sine = scale * np.cos(np.radians(degrees)), scale * np.sin(np.radians(degrees))
    return np.array([[cosine, -sine, x], [sine, cosine, y], [0, 0, 1]])


def moving(u: float, v: float, *, at: tuple[float, float] = (0, 0), turn: float = 0, zoom: float = 0) -> Pose:
    """Steady motion from `at`: in each frame, (u, v) pixels, `turn` degrees and a growth by exp(`zoom`)."""
    return lambda time: placed(at[0] + u * time, at[1] + v * time, turn * time, np.exp(zoom * time))


def ellipse(across: float, down: float, centre: tuple[float, float] = (0, 0)) -> Outline:
    """The outline with these half-axes."""

    def distance(x: Array, y: Array) -> Array:
        x, y = (x - centre[0]) / across, (y - centre[1]) / down
        radius = np.sqrt(x * x + y * y) + 1e-9
        return (1 - radius) * radius / (np.sqrt((x / across) ** 2 + (y / down) ** 2) + 1e-12)

    return distance


def box(across: float, down: float) -> Outline:
    """The outline with these half-sides."""
    return lambda x, y: np.minimum(across - np.abs(x), down - np.abs(y))


def picture_texture(picture: Array, centre: tuple[float, float] | None = None) -> Texture:
    """A picture as a cubic spline, mirrored beyond its edges, with the layer's origin at its pixel `centre`."""
    from scipy import ndimage

    # Softened a little, as by a lens: detail at the sampling limit would not move with the picture.
    channels = np.moveaxis(np.atleast_3d(picture).astype(np.float64), 2, 0)
    splines = [ndimage.spline_filter(ndimage.gaussian_filter(channel, 0.5), mode="mirror") for channel in channels]
    left, top = centre or ((picture.shape[1] - 1) / 2, (picture.shape[0] - 1) / 2)

    def colours(x: Array, y: Array) -> Array:
        where = np.stack([y + top, x + left])
        return np.stack([ndimage.map_coordinates(each, where, mode="mirror", prefilter=False) for each in splines], 1)

    return colours


def bundled(name: str) -> Path:
    """A file that is installed with scikit-image, found without importing it."""
    spec = find_spec("skimage")
    assert spec and spec.origin
    return Path(spec.origin).parent / "data" / name


@cache
def photograph(
    name: str, scale: float = 1, *, grey: bool = False, centre: tuple[float, float] | None = None
) -> Texture:
    """One of scikit-image's photographs, resized by Lanczos. `centre` is in its original pixels."""
    from PIL import Image

    image = Image.fromarray(read_image(bundled(name))).convert("L" if grey else "RGB")
    image = image.resize((round(image.width * scale), round(image.height * scale)), Image.Resampling.LANCZOS)
    return picture_texture(np.asarray(image), centre and (centre[0] * scale, centre[1] * scale))
