site_name: hdsim
site_description: Tests for high-dimensional data, and simulation studies of them
# So that site/index.html opens without a server.
use_directory_urls: false
exclude_docs: |
  theme/*.py
  __pycache__/
hooks: [docs/theme/hooks.py]
extra_css: [theme/style.css]
extra: {generator: false}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - index.md
      - Tutorial: tutorial.md
  - Run a study:
      - Config reference: config.md
      - Models: models.md
      - Extending: extending.md
      - Study designs: designs.md
      - Tables and figures: tables-and-figures.md
      - Running: running.md
      - Clusters: clusters.md
  - Test your data:
      - Your own data: own-data.md
      - Data files: files.md
  - The paper:
      - Reproduction: reproduction.md
      - CMB: cmb.md
      - Further studies: studies.md
  - Look up:
      - Methods: methods.md
      - Python API: api.md
      - Upgrading: upgrading.md
      - Performance: performance.md
      - Architecture: architecture.md

theme:
  name: material
  # The theme's fonts would come from another host.
  font: false
  icon: {logo: material/sphere}
  palette: {primary: blue grey, accent: blue}
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: []}
  - pymdownx.highlight
  - pymdownx.superfences
  # The anchors that GitHub makes, so that one link serves both forms.
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [docs/theme/parameters.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            members: false
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
