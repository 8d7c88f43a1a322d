site_name: mixsubmod
use_directory_urls: false  # so that the site opens from the disk, with no server
hooks: [docs/site/hooks.py]
theme:
  name: material
  font: false  # nothing is fetched from another host
  features: [navigation.sections, content.code.copy]
extra_css: [docs/site/style.css]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}

markdown_extensions:
  - pymdownx.arithmatex: {generic: true, inline_syntax: [], block_syntax: [dollar]}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            heading_level: 3
            members: false
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - Overview: README.md
      - docs/install.md
      - docs/tutorial.md
      - docs/choosing.md
      - docs/glossary.md
  - Your own data:
      - docs/solve.md
      - docs/denoising.md
      - docs/subset.md
      - docs/subset-rules.md
      - docs/peaks.md
      - docs/pricing.md
      - docs/files.md
  - Python:
      - docs/library.md
      - docs/budgets.md
      - docs/robust.md
      - docs/extensions.md
      - docs/api.md
  - Benchmarking:
      - docs/experiments.md
      - docs/plugins.md
      - docs/report.md
      - docs/results.md
      - docs/suite.md
      - docs/cluster.md
  - Methods:
      - docs/methods.md
      - docs/methods/dynamic.md
      - docs/methods/banded.md
      - docs/methods/screening.md
      - docs/methods/fields.md
      - docs/methods/search.md
      - docs/methods/peaks.md
      - docs/pricing-model.md
  - Evidence:
      - docs/performance.md
      - docs/validation/solvers.md
      - docs/validation/subset.md
      - docs/validation/peaks.md
      - docs/validation/pricing.md
      - docs/paper.md
      - docs/theorems.md
      - data/README.md
  - CONTRIBUTING.md
