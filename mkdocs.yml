site_name: pelbench
site_description: A benchmark for classical motion estimation
strict: true
use_directory_urls: false  # so that site/ also opens from disk
exclude_docs: tools/
hooks: [docs/tools/catalogue.py]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

theme: {name: readthedocs, highlightjs: false, navigation_depth: 3}
extra_css: [style.css]

markdown_extensions:
  - mkdocs-click
  - attr_list
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src, .]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false}
            heading_level: 3
            show_root_heading: true
            separate_signature: true
            show_source: false
            show_bases: false
            inherited_members: true
            filters: ["!^_"]

nav:
  - index.md
  - tutorial.md
  - How to:
      - install.md
      - running.md
      - results.md
      - choosing.md
      - own-data.md
      - video.md
      - plugins.md
      - exchange.md
      - learned.md
      - papers.md
      - notebooks.md
  - Explanation:
      - concepts.md
      - classics.md
      - tracks.md
      - metrics.md
      - datasets.md
      - block-matching.md
      - optical-flow.md
      - other-families.md
      - coding.md
      - studies.md
  - Reference:
      - reference.md
      - commands.md
      - methods.md
      - changelog.md
  - For contributors:
      - code-layout.md
      - performance.md
