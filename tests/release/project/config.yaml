methods:
  diamond: {method: block-matching, search: diamond}
  own-parts: {method: block-matching, search: knight, criterion: worst-pixel, block_size: 8}
  shifts: {method: my-flow, grid: {shift: [1, 2]}}
  my-program: {method: command, run: "python program.py {first} {second} {output}", frame_format: pnm, flow_format: npy}
  my-flows: {method: precomputed, folder: flows}
datasets:
  squares: {largest: 2}
  noisy: {dataset: degraded, source: squares, gaussian: 10, seed: 1, sequences: [shift-1]}
exclude: [ssim, vif, psnr-hvs-m]
only_methods: [diamond, own-parts, shifts, my-program, my-flows, every-option, needs-a-past, lent, broken]
only_datasets: [squares, noisy]
only_studies: [my-paper]
quick:
  methods: [diamond]
  datasets: [squares]
store_flows: true
timeout_seconds: 300
memory_mb: 4000
retry: false
strict: false
