site_name: cabsig
site_dir: build/site
use_directory_urls: false  # so that the pages open from disk
hooks: [scripts/reference.py]

theme:
  name: material
  font: false  # they would be fetched from outside
  features: [navigation.tabs, content.code.copy]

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
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start: index.md
  - Tutorials:
      - tutorials/fpga-developer.md
      - tutorials/signalling-engineer.md
      - tutorials/student.md
  - How-to guides:
      - how-to/decode.md
      - how-to/inspect.md
      - how-to/export.md
      - how-to/build.md
      - how-to/compare.md
      - how-to/verify.md
      - how-to/benches.md
      - how-to/campaigns.md
      - how-to/scenarios.md
      - how-to/locate.md
      - how-to/plan.md
  - Reference:
      - Made from the source:
          - reference/commands.md
          - reference/cores.md
          - reference/can-frames.md
          - reference/scenario-keys.md
          - reference/python.md
      - Files:
          - reference/recordings.md
          - reference/inspection.md
          - reference/waveforms.md
          - reference/reports.md
          - reference/meaning.md
          - reference/scenarios.md
          - reference/yard-files.md
          - reference/recorder.md
      - Interfaces:
          - api.md
          - reference/boards.md
          - reference/can.md
          - reference/serial-link.md
          - reference/radio-link.md
      - Evidence:
          - figures.md
          - safety.md
          - reference/test-plan.md
          - reference/conformance.md
      - glossary.md
      - references.md
  - Design notes:
      - design/architecture.md
      - design/alsn.md
      - design/alsen.md
      - design/cdma.md
      - design/redundancy.md
      - design/device.md
      - design/folding.md
      - design/engines.md
      - design/campaigns.md
      - design/railway.md
      - design/onboard.md
      - design/radio-block.md
      - design/yard.md
      - design/position.md
      - design/planning.md
