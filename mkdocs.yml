# Zensical builds the site from this file, which is in the format of MkDocs.
site_name: jaxpack
site_description: Evolve bin-packing heuristics on JAX, score them in bulk, and pack items with them

theme:
  font: false
  features: [navigation.sections, toc.integrate, content.code.copy]

nav:
  - Home: index.md
  - Guides:
      - Research: research.md
      - For JAX users: jax.md
      - OpenEvolve: openevolve.md
      - Online packing: online.md
      - Where a rule fails: stress.md
      - Stacking: stacking.md
      - Cut lists: cut-lists.md
      - Boxes and resources: boxes-and-resources.md
      - Training sequences: training.md
      - Using Python: api.md
      - Sweeps and clusters: clusters.md
  - Reference:
      - Commands: commands.md
      - API reference: reference.md
      - Rule files: rule-files.md
      - Evaluator: evaluator.md
      - Formats: formats.md
      - Tables: tables.md
      - Glossary: glossary.md
  - Background:
      - Algorithm: algorithm.md
      - Several dimensions: dimensions.md
      - Results: results.md
      - Performance: performance.md
      - Architecture: architecture.md

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            members_order: source
            filters: ["!^_"]
            merge_init_into_class: true
            docstring_section_style: list
