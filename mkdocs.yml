site_name: avisim
site_dir: build/site
strict: true
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
extra_css: [site.css]
plugins: [search, offline]
hooks: [scripts/site_pages.py]
markdown_extensions:
  - def_list
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - Home: index.md
  - getting-started.md
  - Tutorials:
      - tutorials/own-cell-hears-song.md
      - tutorials/song-to-spikes.md
      - tutorials/your-neuron-model.md
      - tutorials/receptive-field.md
      - tutorials/two-areas.md
      - tutorials/current-clamp.md
      - tutorials/gklt-from-spikes.md
      - tutorials/icx-two-layers.md
  - Simulating: [simulating.md, own-cells.md, whole-cells.md, morphologies.md, neuron.md, neuron-runs.md]
  - Your spikes: [recordings.md, coding.md, groups.md, glm.md, quadratic.md, nrf.md, infer.md]
  - Your current clamp: [clamp-features.md, fit.md, fit-own-cells.md, clamp-formats.md]
  - The barn owl: [icx.md, icx-sounds.md, icx-own-cells.md, icx-space.md, iccl.md, two-layer.md, two-layer-in-time.md, reduced-cells.md]
  - Running: [settings.md, plots.md, other-libraries.md, clusters.md, studies.md]
  - The science: [models.md, replication.md, sources.md]
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/docstrings.md
      - reference/cpp.md
      - reference/headers.md
      - reference/mechanisms.md
      - formats.md
      - spike-formats.md
      - limits.md
  - Working on avisim: [performance.md, architecture.md]
