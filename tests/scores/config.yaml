# Every built-in method, search and criterion on small built-in scenes. scores.csv beside this has the values.
methods:
  search-conjugate-directions: {method: block-matching, search: conjugate-directions}
  search-cross: {method: block-matching, search: cross}
  search-diamond: {method: block-matching, search: diamond}
  search-epzs: {method: block-matching, search: epzs}
  search-field-subsampling: {method: block-matching, search: field-subsampling}
  search-four-step: {method: block-matching, search: four-step}
  search-gradient-descent: {method: block-matching, search: gradient-descent}
  search-hexagon: {method: block-matching, search: hexagon}
  search-logarithmic: {method: block-matching, search: logarithmic}
  search-multi-hexagon: {method: block-matching, search: multi-hexagon}
  search-new-three-step: {method: block-matching, search: new-three-step}
  search-partial-distortion: {method: block-matching, search: partial-distortion}
  search-pixel-subsampling: {method: block-matching, search: pixel-subsampling}
  search-successive-elimination: {method: block-matching, search: successive-elimination}
  search-three-step: {method: block-matching, search: three-step}
  search-winner-update: {method: block-matching, search: winner-update}
  criterion-coded: {method: block-matching, search: diamond, criterion: coded, subpixel: 4}
  criterion-correlation: {method: block-matching, search: diamond, criterion: correlation, subpixel: 4}
  criterion-knn: {method: block-matching, search: diamond, criterion: knn, subpixel: 4}
  criterion-ncc: {method: block-matching, search: diamond, criterion: ncc, subpixel: 4}
  criterion-parzen: {method: block-matching, search: diamond, criterion: parzen, subpixel: 4}
  criterion-rate-distortion: {method: block-matching, search: diamond, criterion: rate-distortion, subpixel: 4}
  criterion-regularised: {method: block-matching, search: diamond, criterion: regularised, subpixel: 4}
  criterion-sad: {method: block-matching, search: diamond, criterion: sad, subpixel: 4}
  criterion-ssd: {method: block-matching, search: diamond, criterion: ssd, subpixel: 4}
  criterion-three-frame: {method: block-matching, search: diamond, criterion: three-frame, subpixel: 4}
  criterion-zn-ssd: {method: block-matching, search: diamond, criterion: zn-ssd, subpixel: 4}
datasets:
  scenes: {sequences: [cat]}
  planes: {sequences: [diverging]}
  panning: {count: 2}
only_datasets: [scenes, planes, panning]
