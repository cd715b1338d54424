site_name: regional
site_description: Runoff, soils and floods for places with no stream gauges
site_dir: site
use_directory_urls: false

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - Map a country from open data: guides/country.md
      - Use ERA5 or CHIRPS: guides/era5-chirps.md
      - Floods at given points: guides/points.md
      - Rank the crossings of a road: guides/crossings.md
      - Add your gauges: guides/gauges.md
      - Run on a cluster: guides/cluster.md
      - What to do about each flag: guides/flags.md
  - Reference:
      - Recipes: recipe.md
      - Inputs: inputs.md
      - Open data: open-data.md
      - Basins and rivers: basins.md
      - Gauges: gauges.md
      - Batch jobs: batch.md
      - Outputs: outputs.md
      - Variables: variables.md
      - Python examples: examples.md
      - Python reference: reference.md
      - Performance: performance.md
  - Science:
      - Theory: theory.md
      - The papers: papers.md
      - Validation: validation.md
  - Architecture: architecture.md

validation:
  omitted_files: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_source: false

markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences

extra_javascript:
  - javascripts/mathjax.js
  - https://cdnjs.cloudflare.com/ajax/libs/mathjax/3.2.2/es5/tex-mml-chtml.js
