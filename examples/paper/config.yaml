# The comparison behind paper.tex. It uses built-in scenes, so it needs no download.
methods:
  diamond: {method: block-matching, search: diamond, subpixel: 4, label: Diamond search}

comparisons:
  paper:
    methods: &rows [diamond, horn-schunck-pyramid, lucas-kanade-pyramid, tv-l1, census-flow]
    datasets: [scenes, composite]
    metrics: [ee, ae, density]
    tables:
      main:
        methods: *rows
        datasets: [scenes, composite]
        metric: [ae, ee, time]
        statistic: [mean, sd]
        ours: census-flow
        significance: census-flow
        cite: true
        caption: Angular and endpoint error on clean scenes and on a damaged composite, as mean ± standard deviation.
      damage:
        methods: *rows
        datasets: composite
        ours: census-flow
        digits: 2
        width: column
        caption: Endpoint error in pixels under each kind of damage.
    figures:
      flows:
        {kind: flows, datasets: composite, sequences: [original, flash], zoom: [210, 100, 88, 44], highlight: census-flow}
      time: {kind: accuracy-time, datasets: composite, highlight: census-flow, width: column}
      robustness:
        kind: robustness
        methods: [lucas-kanade-pyramid, tv-l1, census-flow]
        datasets: scenes
        sequences: [cat, cup]
        troubles: [gain, gaussian]
        highlight: census-flow
        width: column
