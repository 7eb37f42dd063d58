# The one list of the site's pages. `make site` and CI render it with Sphinx (tools/site/build.py).
# `quarto render` reads it too, but leaves out the docstrings and shows the setup cells.

project:
  type: website
  output-dir: _docs
  render:
    - "nbs/**/*.ipynb"
    - nbs/api.md

execute:
  enabled: false

format:
  html:
    toc: true
    theme:
      light: cosmo
      dark: darkly

website:
  title: lsir_nb
  page-navigation: true
  sidebar:
    style: docked
    search: true
    contents:
      - nbs/index.ipynb
      - section: The method
        contents:
          - nbs/01_inverse_regression.ipynb
          - nbs/02_computer_experiments.ipynb
          - nbs/03_stieltjes.ipynb
          - nbs/04_gauss_christoffel.ipynb
          - nbs/05_lanczos.ipynb
          - nbs/06_composite_functions.ipynb
          - nbs/07_lsir.ipynb
          - nbs/08_lsave.ipynb
      - section: The paper's examples
        contents: []
      - section: Guides
        contents: []
      - section: Reference
        contents:
          - nbs/api.md
      - section: Inside the library
        contents:
          - nbs/library/01_checks.ipynb
          - nbs/library/02_ties.ipynb
