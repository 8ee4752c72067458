"""The optical-flow methods beside their peers: `python benchmarks/optical_flow.py`.

The eight Middlebury pairs in colour, default parameters, one thread, processor time. Needs the extra `peers`.
"""

from flow_trials import header, pairs_of, row, trial  # isort: skip


PEER_OF = {
    "horn-schunck-pyramid": "opencv-deepflow",
    "lucas-kanade-pyramid": "skimage-ilk",
    "tv-l1": "skimage-tv-l1",
    "brox": "opencv-deepflow",
    "classic-nl": "opencv-deepflow",
}


if __name__ == "__main__":
    names = list(dict.fromkeys([*PEER_OF, *PEER_OF.values()]))
    errors, seconds = (dict(zip(names, each, strict=True)) for each in trial(pairs_of("middlebury"), *names))
    header("Method", "EE", "Peer", "Its EE", "Speed, in the peer's")
    for name, peer in PEER_OF.items():
        row(f"`{name}`", errors[name].mean(), f"`{peer}`", errors[peer].mean(), f"{seconds[peer] / seconds[name]:.2g}")
