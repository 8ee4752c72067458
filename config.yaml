# What pelbench compares. Every method, dataset, metric and study, built in or in this folder's methods/, datasets/,
# metrics/ and studies/, runs with its defaults under its own name. This file adds variants and leaves things out.
# `pelbench list` shows the names, and `pelbench describe NAME` their parameters.

methods:
  # name: {method: PLUGIN, parameter: value, ..., label: As a paper prints it, summary: A sentence for the report}
  three-step:
    {method: block-matching, search: three-step, search_range: 7, label: Three-step search,
     summary: "Tries nine vectors, moves to the best, and halves the step, three times."}
  diamond:
    {method: block-matching, search: diamond, label: Diamond search,
     summary: "Walks a diamond of vectors downhill, until its centre is the best."}
  hexagon:
    {method: block-matching, search: hexagon, label: Hexagon search,
     summary: "Walks a hexagon of vectors downhill, which needs three new ones at each step."}
  epzs:
    {method: block-matching, search: epzs, label: EPZS,
     summary: "Tries the vectors of neighbouring blocks and of the last frame first, and refines the best."}
  multi-hexagon:
    {method: block-matching, search: multi-hexagon, label: UMHexagonS,
     summary: "Adds a wide cross and rings of hexagons to predicted vectors, to escape false minima."}
  successive-elimination:
    {method: block-matching, search: successive-elimination, label: Successive elimination,
     summary: "Finds full search's vectors, but skips those whose block sums show that they cannot win."}
  full-qpel:
    {method: block-matching, subpixel: 4, label: "Full search, 1/4 px",
     summary: "Full search, refined to a quarter of a pixel."}
  full-8x8-qpel:
    {method: block-matching, block_size: 8, subpixel: 4, label: "Full search, 8×8, 1/4 px",
     summary: "Full search with blocks of 8×8, refined to a quarter of a pixel."}
  full-ssd-qpel:
    {method: block-matching, criterion: ssd, subpixel: 4, label: "Full search, SSD, 1/4 px",
     summary: "Full search by squared differences, refined to a quarter of a pixel."}
  epzs-rd-h264:
    {method: block-matching, search: epzs, criterion: rate-distortion, subpixel: 4, interpolation: h264, label: "EPZS, rate–distortion",
     summary: "EPZS that weighs a vector's bits against its error, with H.264's quarter-pixel filter."}
  diamond-qpel:
    {method: block-matching, search: diamond, subpixel: 4, label: "Diamond, 1/4 px",
     summary: "Diamond search, refined to a quarter of a pixel."}
  diamond-ncc:
    {method: block-matching, search: diamond, criterion: ncc, subpixel: 4, label: "Diamond, NCC",
     summary: "Diamond search by normalised cross-correlation, which ignores changes of brightness and contrast."}
  diamond-parzen:
    {method: block-matching, search: diamond, criterion: parzen, bandwidth: 3, subpixel: 4, colour: true, label: "Diamond, Parzen entropy",
     summary: "Diamond search for the least entropy of the colour differences, estimated by Parzen windows."}
  diamond-knn:
    {method: block-matching, search: diamond, criterion: knn, subpixel: 4, colour: true, label: "Diamond, kNN entropy",
     summary: "Diamond search for the least entropy of the colour differences, estimated from nearest neighbours."}
  variable-h264:
    {method: variable-block, partitions: h264, interpolation: h264, label: H.264 partitions,
     summary: "Splits each block as H.264 may, wherever that pays for its bits."}
  variable-hevc:
    {method: variable-block, partitions: hevc, interpolation: hevc, label: HEVC partitions,
     summary: "Splits each block as HEVC may, wherever that pays for its bits."}
  horn-schunck-dufaux:
    {method: horn-schunck, solver: gauss-seidel, sigma: 1.5, label: Horn–Schunck (Dufaux),
     summary: "Horn–Schunck on smoothed frames, solved by Gauss–Seidel, as in Dufaux and Moscheni's comparison."}
  horn-schunck-barron:
    {method: horn-schunck, alpha: 0.5, derivatives: five-point, sigma: 1.5, sigma_time: 1.5, label: Horn–Schunck (Barron),
     summary: "Horn–Schunck on frames smoothed in space and time, as in Barron's comparison."}
  lucas-kanade-barron:
    {method: lucas-kanade, radius: 2, iterations: 1, threshold: 1, derivatives: five-point, sigma: 1.5, sigma_time: 1.5, label: Lucas–Kanade (Barron),
     summary: "Lucas–Kanade as in Barron's comparison, which answers only where the texture is strong."}
  nagel-barron:
    {method: nagel, alpha: 0.5, derivatives: five-point, sigma: 1.5, sigma_time: 1.5, label: Nagel (Barron),
     summary: "Nagel's method on frames smoothed in space and time, as in Barron's comparison."}
  fleet-jepson-barron:
    {method: fleet-jepson, wavelength: 4, through_time: true, label: Fleet–Jepson (Barron),
     summary: "Fleet–Jepson with filters that span several frames, as in Barron's comparison."}
  netravali-dufaux:
    {method: netravali-robbins, window: 5, label: Netravali–Robbins (Dufaux),
     summary: "Netravali–Robbins with a window of 5×5, as in Dufaux and Moscheni's comparison."}
  cafforio-window:
    {method: cafforio-rocca, window: 5, label: "Cafforio–Rocca, 5×5",
     summary: "Cafforio–Rocca with its error summed over a window of 5×5."}
  renyi-gradient-lms:
    {method: renyi-gradient, rule: lms, label: "Rényi gradient, LMS",
     summary: "The gradient scheme with least mean squares in place of Rényi's entropy."}
  phase-whole-frame:
    {method: phase-correlation, block_size: null, label: "Phase correlation, whole frame",
     summary: "One shift for the whole frame, from the peak of its phase correlation."}
  global-perspective:
    {method: global-motion, model: perspective, label: "Global, perspective",
     summary: "Fits the eight parameters of a plane in perspective to the frames."}
  global-helmholtz:
    {method: global-motion, fit: helmholtz, label: "Global, Helmholtz",
     summary: "Fits the camera's motion to block vectors, and takes their noise from the best quarter."}
  global-sparse:
    {method: global-motion, model: perspective, fit: sparse, tuned_on: [generated-camera/other-seeds], label: "Global, sparse matches",
     summary: "Fits a plane in perspective to matched corners, and ignores those that move on their own."}
  block-affine:
    {method: global-motion, fit: matching, block_size: 16, search_range: 15, label: Affine blocks,
     summary: "Gives each block an affine motion of its own, found by matching."}
  fast-flow-quarter:
    {method: fast-flow, shrink: 4, seeds: false, warps: 1, label: "FastFlow, quarter size",
     summary: "FastFlow on frames of a quarter of the width, for the least time."}
  wide-flow-fast:
    {method: wide-flow, shrink: 2, rematch: false, neighbours: 40, non_local: false, levels: 3, warps: 2, label: "WideFlow, fast",
     summary: "WideFlow on frames of half the width, without its slowest steps."}
  opencv-dis-fast:
    {method: opencv-dis, preset: fast, label: "OpenCV DIS, fast",
     summary: "OpenCV's dense inverse search with its preset for speed."}

  # A variant can extend another, or take the winner of `pelbench tune`:
  # small-diamond: {method: diamond-qpel, block_size: 8}
  # best-brox: {method: brox, tuned: true}
  # A grid runs every combination, and gives a sweep table and figure:
  # smoothness: {method: horn-schunck, grid: {alpha: [1, 3, 10, 30]}}
  # A program that writes a flow file:
  # my-program: {method: command, run: "./my_flow {first} {second} {output}", depends: [weights/]}
  # Its other keys fill placeholders, and `tune` gives the values that `pelbench tune` tries:
  # my-matcher: {method: command, run: "./bm {first} {second} {output} {block}", block: 8, tune: {block: [4, 8, 16]}}
  # Flows made elsewhere (folder/DATASET/SEQUENCE.flo):
  # my-flows: {method: precomputed, folder: flows}

datasets:
  # name: {dataset: PLUGIN, parameter: value, ..., sequences: [only, these]}
  # clips: {step: 3, count: 30}
  # xiph: {}
  # sintel: {path: ~/data/sintel, store_flows: false}
  # kitti: {path: ~/data/kitti}
  # my-video: {dataset: frames, path: holiday.mp4, count: 20}
  # noisy-planes: {dataset: degraded, source: planes, gaussian: 10, seed: 1}
  # my-scenes: {dataset: generated-large, seed: 7, split: development}

# The order of the tracks. A dataset declares its track, and its entry above can set one: `track: fluids`.
tracks: [small motion, large motion, damage, camera motion, fluids, coding]

# Methods, datasets, metrics or studies to leave out. These still run when a command, a comparison or a study names them.
exclude:
  # The same flow as block-matching, and slow libraries' versions of methods that are here already:
  - successive-elimination
  - skimage-ilk
  - skimage-tv-l1
  # Variants that a study compares:
  - full-8x8-qpel
  - full-ssd-qpel
  - diamond-ncc
  - horn-schunck-dufaux
  - horn-schunck-barron
  - lucas-kanade-barron
  - nagel-barron
  - fleet-jepson-barron
  - netravali-dufaux
  - cafforio-window
  - renyi-gradient-lms
  - phase-whole-frame
  - block-affine

# Or the only ones to run:
# only_methods: [tv-l1, diamond]
# only_datasets: [middlebury]
# only_sequences: [Venus]
# only_metrics: [ee]
# only_studies: []
# split: development

# Packs whose rows stand beside your own: `reference`, a file from `pelbench pack`, or a results folder.
# with: [reference]

# The tracks or datasets that a method sits out, unless a run or a comparison names its methods. Every track runs the
# seven classic families, the methods that are meant for it, and the leaders of the other families.
sit_out:
  # For small motion
  nagel: &small [large motion, damage, camera motion, fluids, coding]
  markov-field: *small
  fleet-jepson: *small
  layers: *small
  opencv-rlof: *small
  classic-nl: [large motion, damage, camera motion, coding]
  opencv-farneback: [large motion, damage, camera motion, coding]
  window-deformation: [large motion, camera motion, coding]
  brox: &large [damage, camera motion, fluids, coding]
  # For large motion, and for damage
  epic-blocks: *large
  opencv-sparse-to-dense: *large
  fast-flow-quarter: &fast [camera motion, fluids, coding]
  wide-flow-fast: *fast
  opencv-dis-fast: *fast
  robust-flow: &dense [camera motion, coding]
  cpm-flow: *dense
  opencv-deepflow: *dense
  wide-flow: [coding]
  mesh: [sintel-sample, kitti-sample, chairs, rushing, motorcycle]
  diamond-parzen: &entropy [large motion, camera motion, fluids, coding, trees, generated-small, eth3d]
  diamond-knn: *entropy
  # For camera motion
  global-perspective: &camera [small motion, large motion, damage, fluids, coding]
  global-helmholtz: *camera
  global-sparse: *camera
  opencv-homography: *camera
  # For fluids
  openpiv: [small motion, large motion, damage, camera motion, coding]
  # For coding. Those that a paper compares by their accuracy also run on small motion.
  three-step: [large motion, camera motion, fluids]
  hexagon: &searches [large motion, damage, camera motion, fluids]
  epzs: *searches
  diamond-qpel: *searches
  multigrid: *searches
  dct-phase: *searches
  biemond: *searches
  walker-rao: *searches
  multi-hexagon: &coding [small motion, large motion, damage, camera motion, fluids]
  full-qpel: *coding
  epzs-rd-h264: *coding
  variable-h264: *coding
  variable-hevc: *coding
  renyi-adaptive: *coding
  renyi-gradient: *coding
  x264: *coding
  ffmpeg-mestimate: *coding

# Comparisons that stay, each a target with a folder of its own, results/comparisons/NAME/:
# comparisons:
#   paper:
#     methods: [tv-l1, brox]
#     datasets: [middlebury]
#     tables: {main: {metric: [ae, ee], statistic: [mean, sd], cite: true}}
#     figures: {venus: {kind: flows, sequences: [Venus], width: column}}

# What the target `quick` runs, into results/quick/. Its methods are the rows of the tables `classics`.
quick:
  methods:
    [block-matching, three-step, diamond, diamond-parzen, diamond-knn, horn-schunck, horn-schunck-pyramid, lucas-kanade,
     lucas-kanade-pyramid, netravali-robbins, cafforio-rocca, phase-correlation, global-motion]
  datasets: [middlebury, yosemite, foreman-boston]
  metrics: [ae, ee, ie]

store_flows: auto     # true, false, or auto: up to 0.4 GB, yours first. Without them, a new metric reruns the methods
timeout_seconds: 300  # for one method on one pair, without compilation
memory_mb: 4000       # for one plugin's process
retry: false          # run failed cells again
strict: false         # exit with an error if any cell failed
retime: false         # time the chosen cells again
# rerun: [my-flow]    # forget these methods' cells, and run them again
# name: draft         # make the run a comparison of its own, in results/comparisons/draft/
