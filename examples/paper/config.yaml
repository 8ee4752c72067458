# The comparison behind paper.tex. It uses built-in scenes, so it needs no download.
datasets:
  # Scenes of our own seed, on which parameters may be chosen. The test data has another seed.
  tuning-scenes: {dataset: generated-damage, seed: 7, count: 24, split: development, label: our tuning set}

methods:
  # These take their parameters from tuned/tune.json. To renew it:
  #   pelbench tune census-flow,horn-schunck-pyramid,lucas-kanade-pyramid --datasets tuning-scenes --budget 16
  ours: {method: census-flow, tuned: true}
  horn-schunck-tuned: {method: horn-schunck-pyramid, tuned: true, label: Horn–Schunck}
  lucas-kanade-tuned: {method: lucas-kanade-pyramid, tuned: true, label: Lucas–Kanade}
  # The ablation extends `ours`, and so follows every new tuning.
  no-census: {method: ours, census: false, label: No census}
  no-median: {method: ours, median: 1, label: No median}
  no-pyramid: {method: ours, levels: 1, label: No pyramid}

comparisons:
  paper:
    methods: [horn-schunck-tuned, lucas-kanade-tuned, ours, no-census, no-median, no-pyramid]
    datasets: [generated-small, generated-damage]
    metrics: [ee, ae, density]
    with: [reference]
    tables:
      main:
        methods: [diamond-qpel, tv-l1, brox, classic-nl, horn-schunck-tuned, lucas-kanade-tuned, ours]
        metric: [ee, ae]
        ours: ours
        significance: ours
        cite: true
        width: page
        caption: Endpoint error (EE) and angular error (AE) on the test data.
      ablation:
        methods: [ours, no-census, no-median, no-pyramid]
        significance: ours
        digits: 3
        width: column
        caption: Ablation, in endpoint error (px) on the test data.
        notes: {generator: ""}  # the first table has said it
    figures:
      flows:
        kind: flows
        methods: &here [horn-schunck-tuned, lucas-kanade-tuned, ours]
        datasets: generated-damage
        sequences: [contrast-02, boltz-flash-21]
        zoom: [120, 70, 120, 60]
        highlight: ours
      time: {kind: accuracy-time, methods: *here, datasets: generated-damage, highlight: ours, width: column}
