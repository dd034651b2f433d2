site_name: phonokit
site_dir: build/site
use_directory_urls: false
hooks: [docs/hooks.py]
theme: {name: material, font: false}
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [shared, device, host]
          options:
            preload_modules: [phonokit_core]
            filters: ["!^_", "!^TYPE_CHECKING$"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false
nav:
  - README.md
  - Tutorials:
      - docs/tutorials/first-report.md
      - docs/tutorials/pico-wearable.md
  - How-to guides:
      - docs/how-to/studies.md
      - docs/how-to/wearing.md
      - docs/how-to/library.md
      - docs/how-to/raspberry-pi.md
      - docs/how-to/circuitpython.md
      - docs/how-to/verify.md
      - docs/how-to/ci.md
      - docs/how-to/training.md
      - docs/how-to/add-a-model.md
      - docs/how-to/add-a-sensor.md
      - docs/how-to/plug-ins.md
      - docs/how-to/add-a-method.md
      - docs/how-to/reproduce-figures.md
  - Reference:
      - docs/reference/commands.md
      - docs/reference/python-api.md
      - docs/reference/files.md
      - docs/reference/scores.md
      - docs/reference/device.md
      - docs/reference/boards.md
      - docs/reference/bluetooth.md
      - docs/reference/device-library.md
      - docs/reference/device-api.md
      - docs/reference/model-files.md
      - docs/reference/accuracy.md
      - docs/reference/speed.md
  - Methods:
      - docs/reference/methods/track.md
      - docs/reference/methods/papers.md
      - docs/reference/methods/wavelet.md
      - docs/reference/methods/cwt.md
      - docs/reference/methods/envelope.md
      - docs/reference/methods/spectral.md
      - docs/reference/methods/unet.md
      - docs/reference/methods/vest.md
      - docs/reference/methods/classify.md
  - Model cards:
      - models/phonokit_models/shipped/track.md
      - models/phonokit_models/shipped/unet.md
      - models/phonokit_models/shipped/screening.md
      - models/phonokit_models/shipped/sounds.md
  - Internals:
      - docs/internals/architecture.md
      - docs/internals/micropython.md
      - docs/internals/plan.md
      - docs/internals/protocol.md
      - docs/internals/storage.md
  - docs/glossary.md
  - CONTRIBUTING.md
