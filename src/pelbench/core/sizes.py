"""A frame's size, as people type it."""

import re

NAMED_SIZES = {
    "sqcif": (128, 96),
    "qcif": (176, 144),
    "sif": (352, 240),
    "cif": (352, 288),
    "4cif": (704, 576),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "2160p": (3840, 2160),
}


def parse_size(text: str) -> tuple[int, int] | None:
    """Width and height from "352x288", "352 × 288", "(352, 288)" or "CIF"."""
    text = text.strip().lower()
    if sides := re.fullmatch(r"[(\[]?\s*([0-9]{1,9})\s*[x×*,: ]\s*([0-9]{1,9})\s*[)\]]?", text):
        return int(sides[1]), int(sides[2])
    return NAMED_SIZES.get(text)


def preview_step(width: int) -> int:
    """Taking every so many pixels leaves a picture that is at most 360 wide."""
    return -(-width // 360)
