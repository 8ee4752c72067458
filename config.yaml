# What pelbench compares. Every method, dataset, metric and study, built in or in this folder's methods/, datasets/,
# metrics/ and studies/, runs with its defaults under its own name. This file adds variants and leaves things out.
# `pelbench list` shows the names, and `pelbench describe NAME` their parameters.

methods:
  # name: {method: PLUGIN, parameter: value, ...}
  three-step: {method: block-matching, search: three-step, search_range: 7}
  diamond: {method: block-matching, search: diamond}
  hexagon: {method: block-matching, search: hexagon}
  epzs: {method: block-matching, search: epzs}
  multi-hexagon: {method: block-matching, search: multi-hexagon}
  successive-elimination: {method: block-matching, search: successive-elimination}
  full-qpel: {method: block-matching, subpixel: 4}
  full-8x8-qpel: {method: block-matching, block_size: 8, subpixel: 4}
  full-ssd-qpel: {method: block-matching, criterion: ssd, subpixel: 4}
  epzs-rd-h264: {method: block-matching, search: epzs, criterion: rate-distortion, subpixel: 4, interpolation: h264}
  diamond-qpel: {method: block-matching, search: diamond, subpixel: 4}
  diamond-ncc: {method: block-matching, search: diamond, criterion: ncc, subpixel: 4}
  diamond-parzen: {method: block-matching, search: diamond, criterion: parzen, bandwidth: 3, subpixel: 4, colour: true}
  diamond-knn: {method: block-matching, search: diamond, criterion: knn, subpixel: 4, colour: true}
  variable-h264: {method: variable-block, partitions: h264, interpolation: h264}
  variable-hevc: {method: variable-block, partitions: hevc, interpolation: hevc}
  horn-schunck-dufaux: {method: horn-schunck, solver: gauss-seidel, sigma: 1.5}
  horn-schunck-barron: {method: horn-schunck, alpha: 0.5, derivatives: five-point, sigma: 1.5, sigma_time: 1.5}
  lucas-kanade-barron:
    {method: lucas-kanade, radius: 2, iterations: 1, threshold: 1, derivatives: five-point, sigma: 1.5, sigma_time: 1.5}
  nagel-barron: {method: nagel, alpha: 0.5, derivatives: five-point, sigma: 1.5, sigma_time: 1.5}
  fleet-jepson-barron: {method: fleet-jepson, wavelength: 4, through_time: true}
  netravali-dufaux: {method: netravali-robbins, window: 5}
  cafforio-window: {method: cafforio-rocca, window: 5}
  renyi-gradient-lms: {method: renyi-gradient, rule: lms}
  phase-whole-frame: {method: phase-correlation, block_size: null}
  global-perspective: {method: global-motion, model: perspective}
  global-helmholtz: {method: global-motion, fit: helmholtz}
  block-affine: {method: global-motion, fit: matching, block_size: 16, search_range: 15}
  wide-flow-fast: {method: wide-flow, shrink: 2, rematch: false, neighbours: 40, non_local: false, levels: 3, warps: 2}
  opencv-dis-fast: {method: opencv-dis, preset: fast}

  # A grid runs every combination, and gives a sweep table and figure:
  # smoothness: {method: horn-schunck, grid: {alpha: [1, 3, 10, 30]}}
  # A program that writes a flow file, and flows made elsewhere (folder/DATASET/SEQUENCE.flo):
  # my-program: {method: command, run: "./my_flow {first} {second} {output}", depends: [weights/]}
  # my-flows: {method: precomputed, folder: flows}

datasets:
  # name: {dataset: PLUGIN, parameter: value, ..., sequences: [only, these]}
  # clips: {step: 3, count: 30}
  # xiph: {}
  # sintel: {path: ~/data/sintel, store_flows: false}
  # kitti: {path: ~/data/kitti}
  # my-video: {dataset: frames, path: holiday.mp4, count: 20}
  # noisy-planes: {dataset: degraded, source: planes, gaussian: 10, seed: 1}

# The order of the tracks. A dataset declares its track, and its entry above can set one: `track: fluids`.
tracks: [small motion, large motion, damage, fluids, coding]

# Methods, datasets, metrics or studies to leave out, or the only ones to run:
exclude: []
# only_methods: [tv-l1, diamond]
# only_datasets: [middlebury]
# only_studies: []

# Comparisons that stay, each a target with a folder of its own, results/comparisons/NAME/:
# comparisons:
#   paper: {methods: [tv-l1, brox], datasets: [middlebury], sequences: [Venus, Grove2]}

# What the target `quick` runs, into results/quick/.
quick:
  methods: [block-matching, diamond-qpel, horn-schunck-pyramid, tv-l1, fast-flow]
  datasets: [planes, composite, panning]

store_flows: true     # false saves disk, but a new metric then reruns the methods; an entry above can set its own
timeout_seconds: 300  # for one method on one pair, without compilation
memory_mb: 4000       # for one plugin's process
retry: false          # run failed cells again
strict: false         # exit with an error if any cell failed
