site_name: tcas-env
site_description: Mid-air encounters with TCAS and human-like pilots, as PettingZoo and Gymnasium environments
site_dir: build/site
use_directory_urls: false # so that the pages also open from the disk

theme:
  name: material
  font: false # The site loads nothing from the network.
  icon:
    logo: material/airplane
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - toc.follow

extra_css:
  - site.css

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

hooks:
  - scripts/api_reference.py

watch:
  - agents
  - tcas_env

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., build/api]
          options:
            extensions:
              - scripts/api_reference.py:SecondNames
            docstring_section_style: list
            filters:
              - "!^_(?!_call__$)"
              # Members that only the package's own modules use
              - "!^(check|checked)_"
              - "!^(agent_spaces|reset_agents|step_agents|interface|roles|parts|marked_on)$"
              - "!^(amounts|caveats|charges|failures|heading|is_deciding|pay|reel|twins|unread)$"
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true

nav:
  - Home: index.md
  - Get started:
      - install.md
      - tutorial.md
  - Guides:
      - benchmark.md
      - training.md
      - sb3.md
      - recipes.md
      - advisors.md
      - risk-ratio.md
      - harness.md
      - long-runs.md
      - studies.md
      - traffic.md
      - pictures.md
      - play.md
  - Reference:
      - cockpit.md
      - tcas.md
      - settings.md
      - encounter_v1.md
      - advisor_v1.md
      - pilots.md
      - built-in-advisors.md
      - policies.md
      - encounters.md
      - files.md
      - tables.md
      - tcas-v3.md
      - advisor-v2.md
      - suites.md
      - earlier.md
  - The paper:
      - model.md
      - games.md
  - Results:
      - pilot-results.md
      - advisor-results.md
      - cockpit-results.md
      - results.md
      - accuracy.md
      - performance.md
  - API:
      - api/evaluation.md
      - api/benchmarks.md
      - api/studies.md
      - api/encounter_v1.md
      - api/advisor_v1.md
      - api/sb3.md
      - api/version_0.md
      - api/pilots.md
      - api/advisors.md
      - api/sources.md
      - api/core.md
      - api/agents.md
      - api/netform.md
  - Development:
      - architecture.md
      - contributing.md
