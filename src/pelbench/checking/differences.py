"""Where two flows for the same frames differ, and what the pattern of the differences suggests."""

import io

import numpy as np

from pelbench.core.types import Array, Result
from pelbench.imaging.drawing import plot_flow
from pelbench.imaging.flow_colour import flow_scale
from pelbench.kit import warp

SAME = 0.01  # pixels
_LISTED = 5
_BORDER = 8  # pixels
_MISTAKES = {
    "The sign is reversed, or the frames are exchanged: first[y, x] must match second[y + v, x + u].": (-1, 0, 0, -1),
    "The components are swapped: flow[..., 0] is u, to the right, and flow[..., 1] is v, down.": (0, 1, 1, 0),
    "The components are swapped and their sign is reversed: return -flow[..., ::-1].": (0, -1, -1, 0),
    "The sign of u is reversed: u points right.": (-1, 0, 0, 1),
    "The sign of v is reversed: v points down.": (1, 0, 0, -1),
}


def is_apart(flow: Array, expected: Array) -> Array:
    """bool (H, W). Two vectors that are both NaN agree."""
    both_unknown = np.isnan(flow).any(axis=2) & np.isnan(expected).any(axis=2)
    return ~((np.linalg.norm(flow - expected, axis=2) <= SAME) | both_unknown)


class Differences:
    """A flow beside the expected result, by blocks if that has them, and otherwise by pixels.

    `areas` has the x, y, width and height of each that differs. With `squares`, a block's cost is its SSD, not its SAD.
    """

    def __init__(self, flow: Array, expected: Result, first: Array, second: Array, *, squares: bool) -> None:
        self.flow, self.expected, self.first, self.second = flow, expected.flow, first, second
        self.power = 2 if squares else 1
        self.apart = is_apart(flow, expected.flow)
        if expected.blocks is None:
            rows, columns = np.nonzero(self.apart)
            self.unit, self.total = "pixel", self.apart.size
            self.areas = np.column_stack([columns, rows, np.ones((len(rows), 2), int)])
        else:
            blocks = expected.blocks[:, :4].astype(int)
            self.unit, self.total = "block", len(blocks)
            self.areas = blocks[_sums(self.apart, blocks) > 0]
        self.count = len(self.areas)

    def first_place(self) -> tuple[int, int]:
        return int(self.areas[0, 0]), int(self.areas[0, 1])

    def summary(self, name: str, other: str) -> list[str]:
        text = f"{name} differs from {other} in {self.count:,} of {self.total:,} {self.unit}s"
        gaps = np.linalg.norm(self.flow - self.expected, axis=2)[self.apart]
        if np.isfinite(gaps).any():
            text += f", by {np.nanmedian(gaps):.2g} px typically and {np.nanmax(gaps):.2g} px at most"
        rows = [(f"{self.unit} at (x, y)", name, other)]
        for x, y, width, height in self.areas[:_LISTED].tolist():
            down, across = np.argwhere(self.apart[y : y + height, x : x + width])[0]
            vectors = (flow[y + down, x + across].astype(float).round(3) + 0.0 for flow in (self.flow, self.expected))
            mine, theirs = (f"({u:g}, {v:g})" for u, v in vectors)
            rows.append((f"({x}, {y})", mine, theirs))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return [f"{text}.{' The first are:' if self.count > _LISTED else ''}", "", *table]

    def mistakes(self) -> list[str]:
        """A change to every vector that removes most of the difference."""
        is_known = np.isfinite(self.flow - self.expected).all(axis=2)
        flow, expected = self.flow[is_known].astype(float), self.expected[is_known].astype(float)
        if not is_known.any() or self.apart[is_known].mean() < 0.25:
            return []
        if not flow.any():
            return ["Every vector is zero."]
        changed = {text: flow @ np.reshape(matrix, (2, 2)) for text, matrix in _MISTAKES.items()}
        gain = (flow * expected).sum() / (flow * flow).sum()
        if gain > 0:
            changed[f"The vectors have {1 / gain:.2g} times the right length."] = gain * flow
        u, v = offset = np.median(flow - expected, axis=0)
        changed[f"Every vector is off by ({u:.2g}, {v:.2g}), as when an index is taken for a vector."] = flow - offset
        left = {text: np.linalg.norm(each - expected, axis=1).mean() for text, each in changed.items()}
        best = min(left, key=lambda text: left[text])
        return [best] if left[best] < np.linalg.norm(flow - expected, axis=1).mean() / 3 else []

    def local_causes(self, other: str, *, shares_matcher: bool) -> list[str]:
        """The places that differ, by their likely cause. One matcher treats ties and the border in one way."""
        causes, left = [], np.ones(self.count, bool)

        def explain(places: Array, text: str) -> None:
            if count := int((left & places).sum()):
                causes.append(f"{count:,} {self.unit}{'s' * (count != 1)}: {text}")
            left[places] = False

        for flow, who in ((self.flow, "yours"), (self.expected, other)):
            is_unknown = self.apart & np.isnan(flow).any(axis=2)
            explain(_sums(is_unknown, self.areas) > 0, f"{who} gives NaN.")
        errors = (np.abs(warp(self.second, np.nan_to_num(flow)) - self.first) for flow in (self.flow, self.expected))
        cost, expected_cost = (_sums(each**self.power, self.areas) for each in errors)
        if self.unit == "block" and not shares_matcher:
            explain(
                np.abs(cost - expected_cost) < 1e-3,
                "a tie. Both vectors match equally well. pelbench takes the shorter, then the upper, then the left.",
            )
        (height, width), (x, y, across, down) = self.apart.shape, self.areas.T
        is_outer = np.minimum.reduce([x, y, width - x - across, height - y - down]) < _BORDER
        if not shares_matcher and is_outer[left].all():
            explain(is_outer, "the border. pelbench repeats the edge pixels, so that a vector may leave the frame.")
        if self.unit == "block":
            measure = f"sum of {'squared' if self.power == 2 else 'absolute'} differences"
            explain(cost > expected_cost, f"yours has the higher {measure}. It misses a vector, or has another cost.")
            explain(
                cost < expected_cost, f"yours has the lower {measure}. It tries other vectors, or has another cost."
            )
        explain(left.copy(), "no simple cause. Compare the two with fewer steps, or on simpler frames.")
        return causes

    def picture(self, name: str, other: str) -> bytes:
        from matplotlib.figure import Figure

        figure = Figure((10, 3), layout="constrained")
        left, middle, right = figure.subplots(1, 3)
        scale = flow_scale(self.expected)
        plot_flow(self.flow, scale=scale, ax=left, key=False).set_xlabel("")
        plot_flow(self.expected, scale=scale, ax=middle).set_xlabel("")
        gaps = np.nan_to_num(np.linalg.norm(self.flow - self.expected, axis=2), nan=scale, posinf=scale)
        right.imshow(self.first, "gray", vmin=0, vmax=255, alpha=0.4)
        shown = right.imshow(np.ma.masked_where(~self.apart, gaps), "autumn_r", vmin=0, interpolation="nearest")
        figure.colorbar(shown, cax=right.inset_axes((1.03, 0, 0.04, 1)), label="pixels apart")
        right.set(xlabel="x", ylabel="y")
        for axes, title in ((left, name), (middle, other), (right, "where they differ")):
            axes.set_title(title, fontsize="medium", parse_math=False)
        figure.savefig(content := io.BytesIO(), format="png", dpi=90)
        return content.getvalue()


def _sums(values: Array, areas: Array) -> Array:
    """The sum of an (H, W) array over each row of x, y, width and height."""
    table = np.pad(values.cumsum(axis=0, dtype=float).cumsum(axis=1), ((1, 0), (1, 0)))
    limits = values.shape[::-1]
    (left, top), (right, bottom) = areas[:, :2].clip(0, limits).T, (areas[:, :2] + areas[:, 2:]).clip(0, limits).T
    return table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left]
