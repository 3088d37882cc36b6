# `make docs` builds the manual with these settings.
site_name: TechSched
site_description: Gymnasium environments for scheduling technicians who get faster with experience
site_dir: build/manual
use_directory_urls: false  # so that the pages also open from disk
exclude_docs: |
  *.py
  __pycache__/

# A broken link or anchor, or a page that is missing from `nav`, fails the build.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Researchers:
      - Tutorial: research-tutorial.md
      - model.md
      - environments.md
      - backlog.md
      - routing.md
      - agents.md
      - training.md
      - suite.md
      - research.md
      - own-problem.md
      - recipes.md
      - solvers.md
      - bound.md
      - studies.md
      - results.md
      - glossary.md
  - Planners:
      - Tutorial: tutorial.md
      - files.md
      - fitting.md
      - workforce-file.md
      - planning.md
      - plan-inputs.md
      - rescheduling.md
  - Reference:
      - Python API:
          - api/environments.md
          - api/model.md
          - api/agents.md
          - api/benchmark.md
          - api/training.md
          - api/solvers.md
          - api/service.md
          - api/files.md
      - saved-formats.md
      - benchmarks.md
      - architecture.md

theme:
  name: material
  font: false  # The site loads nothing from other hosts.
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [style.css]
extra_javascript: [search.js]

markdown_extensions:
  - pymdownx.highlight:
      pygments_lang_class: true  # style.css wraps shell commands.
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # Headings get the same anchors as on GitHub.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

hooks: [docs/outside_links.py]

plugins:
  - search:
      separator: '[\s\-.,:;=()\[\]"/]+'
      pipeline: [trimmer]  # The usual filter of common words would hide the option --where.
  - mkdocstrings:
      handlers:
        python:
          paths: [build/package]  # The Makefile puts the package there, with agents and train inside.
          options:
            # tests/docs/test_docstrings.py compares the described arguments with the real ones.
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            extensions: [docs/real_signatures.py]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_source: false
