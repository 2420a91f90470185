site_name: bnrel
site_description: Bayesian reliability networks for equipment with few tests
strict: true
use_directory_urls: false # so that the site also opens from a disk
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
watch: [bnrel, README.md, CHANGELOG.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # nothing is fetched from elsewhere
  palette: {primary: blue grey}
  features: [navigation.sections, navigation.footer, toc.integrate, content.code.copy]

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            line_length: 100
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]

nav:
  - Start:
      - Overview: index.md
      - concepts.md
      - tutorial.md
      - gallery.md
  - Declare:
      - Models: models.md
      - Conditions: conditions.md
      - Relations: relations.md
      - Priors: priors.md
      - structures.md
      - systems.md
      - logs.md
      - networkx.md
      - saved-networks.md
  - Ask and show:
      - command-line.md
      - warnings.md
      - Review: review.md
      - classical.md
      - diagrams.md
      - plots.md
      - Report and printouts: report.md
  - Behind the numbers:
      - Methods: methods.md
      - methods-edges.md
      - methods-systems.md
      - methods-sampling.md
      - papers.md
      - performance.md
      - calibration.md
      - architecture.md
      - CHANGELOG.md
  - Reference: # docs/hooks.py adds a page for each row of reference.md
      - Every name: reference.md
