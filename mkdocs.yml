site_name: slopeopt
strict: true
validation:
  omitted_files: warn
  anchors: warn
exclude_docs: "*.py*"
theme:
  name: material
  font: false  # The site loads nothing from outside.
  palette: {primary: white, accent: blue}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.integrate]
extra_css: [site.css]
hooks: [docs/formulas.py, docs/worked_examples.py]
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}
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
  - Start here: index.md
  - Tutorial: tutorial.md
  - Worked examples: [new-study.md, source-sites.md, published.md, index-weights.md, recruitment.md, joint.md, sensitivity.md]
  - Guides: [preparing.md, expected-error.md, uncertainty.md]
  - Reference: [glossary.md, scenarios.md, starter.md, constraints.md, files.md, warnings.md, results.md, report.md, python.md, reference.md]
  - Evidence: [method.md, error-method.md, validation.md, benchmarks.md]
  - Development: [architecture.md, extending.md]
