site_name: corrbin
site_description: Trend tests, regression and latent classes for litters and families
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
extra_css: [extra.css]
hooks: [scripts/render_equations.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [scripts/fill_docstrings.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - index.md
  - tutorial.md
  - Worked examples:
      - worked/study.md
      - worked/spreadsheet.md
      - worked/endpoints.md
      - worked/plink.md
  - Coming from R:
      - r-users.md
      - reproducing.md
  - Methods:
      - methods/trend.md
      - methods/dose.md
      - methods/nested.md
      - methods/measurements.md
      - methods/regression.md
      - methods/multinomial.md
      - methods/pedigrees.md
  - Using it:
      - command.md
      - files.md
      - formats.md
      - pedigree-files.md
      - expressions.md
      - parallel.md
      - limits.md
  - API reference:
      - api/data.md
      - api/tests.md
      - api/measurements.md
      - api/dose.md
      - api/regression.md
      - api/simulation.md
      - api/report.md
      - api/lca.md
  - Project:
      - benchmarks.md
      - contributing.md
