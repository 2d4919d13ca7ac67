site_name: Sigma Explorer
site_description: See how the UKF, EKF and CKF work, and tune alpha, beta and kappa by eye

theme:
  name: material
  font: false  # The default fonts come from another host.
  features: [content.code.copy, navigation.footer, navigation.sections, toc.integrate]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  __pycache__/

# With --strict, each warning fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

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
            docstring_style: numpy
            docstring_section_style: list
            members: false
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Start here:
      - tutorial.md
      - own-model.md
      - glossary.md
  - The nine pages:
      - pages/transform.md
      - pages/points.md
      - pages/kernels.md
      - pages/update.md
      - pages/track.md
      - pages/study.md
      - pages/tune.md
      - pages/fit.md
      - pages/learn.md
  - Guides:
      - diagnosis.md
      - fitting.md
      - take-it-home.md
      - sharing.md
      - notebooks.md
      - plots.md
      - hosting.md
      - workers.md
  - Reference:
      - methods.md
      - filters.md
      - reference.md
      - functions.md
      - api.md
      - formulas.md
      - scenes.md
      - roads-and-cylinder.md
      - logs.md
      - log-formats.md
      - link-keys.md
      - limits.md
      - performance.md
  - Sources:
      - papers.md
      - bibliography.md
      - data.md
  - Development:
      - CONTRIBUTING.md
      - architecture.md
