site_name: h2bench
site_description: A hardware-in-the-loop test bench for hydrogen plant controllers
use_directory_urls: false # so that the pages also open from a disk. Only the search needs `mkdocs serve`
strict: true

theme:
  name: readthedocs
  highlightjs: false # it would come from another host
  navigation_depth: 2
extra_css: [manual.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 2
            show_root_heading: true
            show_source: false
            show_if_no_docstring: true
            filters: public # of a module, the names in its __all__
            inherited_members: true
            merge_init_into_class: true
            group_by_category: false
            members_order: source
            show_labels: false
            separate_signature: true
            show_signature_annotations: true
            line_length: 100
            docstring_section_style: list

hooks: [docs/generate/linked_files.py]
exclude_docs: |
  /generate/
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Getting started:
      - Install: getting-started/install.md
      - Tutorial: getting-started/tutorial.md
  - How-to guides:
      - how-to/testing.md
      - how-to/plc.md
      - how-to/sites.md
      - how-to/twin.md
      - how-to/replay.md
      - how-to/influx.md
      - how-to/ci.md
      - how-to/report.md
      - how-to/operate.md
      - how-to/your-device.md
      - how-to/external.md
      - how-to/opcua.md
      - how-to/files.md
      - how-to/fit.md
      - how-to/campaigns.md
      - how-to/python.md
      - how-to/gymnasium.md
      - how-to/fmu.md
      - how-to/plug-ins.md
  - Reference:
      - reference/commands.md
      - reference/api.md
      - reference/controllers.md
      - reference/scenarios.md
      - reference/keys.md
      - reference/site-model.md
      - reference/forecasts.md
      - reference/faults.md
      - reference/results.md
      - reference/suites.md
      - reference/test-rig.md
      - reference/registers.md
      - reference/profiles.md
      - reference/enapter.md
      - reference/can.md
      - reference/frames.md
      - reference/opcua-server.md
      - reference/file-formats.md
      - reference/influx-data.md
      - reference/glossary.md
  - Explanation:
      - explanation/station.md
      - explanation/hybrid.md
      - explanation/building.md
      - explanation/detailed.md
      - explanation/off-grid.md
      - explanation/harm.md
      - explanation/mpc.md
      - explanation/control-loop.md
      - explanation/paper-mpc.md
      - explanation/regret.md
      - explanation/validation.md
      - explanation/seeded-bugs.md
      - explanation/performance.md
      - explanation/development.md
