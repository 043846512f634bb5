site_name: mcsurv
# Pages can then be opened straight from the folder.
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false, titles_only: false, navigation_depth: 2}
extra_css: [site/style.css]
hooks: [docs/site/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}

nav:
  - mcsurv: index.md
  - choosing.md
  - Tutorial: tutorial.md
  - from_r.md
  - glossary.md
  - Worked examples: [carry.md, sites.md, calibrate.md, reproduction.md]
  - Your data: [files.md, designs.md, scores.md, validation.md, combinations.md, configuration.md, running.md]
  - Methods: [evidence.md, methods.md, recommended.md, recommended_model.md, performance.md]
  - Python: [library.md, api.md]
  - The project: [releases.md, architecture.md, contributing.md]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            docstring_section_style: list
            filters: ["!^_", "!_$"]

markdown_extensions:
  - admonition
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
