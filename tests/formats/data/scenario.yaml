format: jcc/1
energy_budget: 2.5
defaults:
  nodes: {cache: 12kB, min_ratio: 0.25, tx: 2e-7}
  links: {rate: 10 Mbps, delay: 2 ms}
links:
  - {a: Zürich, b: Genève}
  - {a: Genève, b: 7, rate: 1.5e6, delay: 0.0125}
items:
  - {id: video, source: 7, sink: Zürich, size: 20kB, requests: 30, min_fraction: 50%}
  - {id: map, source: 7, sink: Genève, size: 12500, requests: 1200}
