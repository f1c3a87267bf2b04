site_name: tumorhet
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
exclude_docs: "*.py"
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions: [tables, toc, fenced_code]
extra_css: [site.css]
hooks: [docs/notebooks.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            show_source: false
            show_root_heading: true
            show_root_toc_entry: true
            heading_level: 3
            filters: ["!^_"]
nav:
  - index.md
  - walkthrough.md
  - Using it:
      - cohorts.md
      - features.md
      - visits.md
      - report.md
      - review.md
      - outputs.md
      - upgrading.md
  - Notebooks:
      - cohort_study.md
      - tree_models.md
  - Input:
      - folders.md
      - tables.md
      - survival.md
      - images.md
      - image-formats.md
      - masks.md
  - Methods:
      - choosing.md
      - method.md
      - spatial.md
      - exploratory.md
      - random-trees.md
      - validation.md
  - Reference:
      - api.md
      - performance.md
      - clusters.md
      - limits.md
      - architecture.md
