site_name: qvcompile
site_description: A compiler and resource estimator for the quantum Viterbi algorithm
site_dir: build/site
strict: true
use_directory_urls: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
plugins:
  - search
  - mkdocs-jupyter:
      include: ["*.ipynb"]
      cache: false
      custom_mathjax_url: ""
hooks:
  - tools/site_hooks.py
markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc:
      permalink: true
nav:
  - Overview: index.md
  - Learn:
      - Tutorial: tutorial.md
      - The algorithm: algorithm.md
      - Choosing a strategy: strategies.md
      - A first decode: notebooks/first-decode.ipynb
      - The paper's results: notebooks/the-paper.ipynb
      - An experiment for hardware: notebooks/hardware-experiment.ipynb
  - State your problem:
      - Problem files: problem-files.md
      - Block codes: block-codes.md
      - Scores and channels: scores.md
      - Data files: data-files.md
  - Use it:
      - Compiling: compiling.md
      - Simulation: simulation.md
      - Decoding: decoding.md
      - Guided loading: guided.md
      - Interference: interference.md
      - Long frames and hardware: hardware.md
      - Clifford+T: clifford-t.md
      - Estimates: estimates.md
      - Tuning: tuning.md
      - Sweeps: sweeps.md
      - Pictures: pictures.md
      - Exports: exports.md
  - Look things up:
      - API: api.md
      - Commands: commands.md
      - Benchmarks: benchmarks.md
      - Limits: limits.md
      - Linear codes: parities.md
      - Other trellises: lowering.md
      - Architecture: architecture.md
