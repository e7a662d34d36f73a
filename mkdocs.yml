site_name: slopeopt
strict: true
validation:
  omitted_files: warn
  anchors: warn
exclude_docs: "*.py*"
theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            extensions: [docs/result_fields.py]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            filters: ["!^_"]
nav:
  - index.md
  - tutorial.md
  - Guides: [new-study.md, published.md, preparing.md, index-weights.md, source-sites.md, recruitment.md, sensitivity.md, expected-error.md, uncertainty.md]
  - Reference: [scenarios.md, starter.md, constraints.md, files.md, warnings.md, results.md, report.md, python.md, reference.md]
  - Evidence: [method.md, validation.md, benchmarks.md]
  - Development: [architecture.md, extending.md]
