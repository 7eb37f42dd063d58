# `make site` renders this with Quarto, adds a copy of KaTeX, and checks the links.

project:
  type: website
  output-dir: _docs
  # Without the leading slash, Quarto would search .git and .venv too.
  render: ["/nbs/**/*.ipynb", /nbs/api.md]
  resources: ["/nbs/**/*.ipynb"]

execute:
  enabled: false

filters:
  - { at: pre-ast, path: website/reference.lua }
  - { at: pre-ast, path: website/notebooks.lua }

format:
  html:
    toc: true
    theme:
      light: [cosmo, website/site.scss]
      dark: [darkly, website/site.scss]
    html-math-method: { method: katex, url: /katex/ }
    grid: { sidebar-width: 250px, body-width: 900px, margin-width: 200px }

website:
  title: lsir_nb
  page-navigation: true
  sidebar:
    style: docked
    search: true
    collapse-level: 1
    contents:
      - { text: Overview, href: nbs/index.ipynb }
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
        contents:
          - nbs/09_example_quadratic.ipynb
          - nbs/10_example_ridge.ipynb
          - nbs/11_example_circuit.ipynb
          - nbs/paper_figures.ipynb
      - section: Beyond the paper
        contents:
          - nbs/directional_regression.ipynb
          - nbs/correlated_inputs.ipynb
          - nbs/formulas.ipynb
      - section: Guides
        contents:
          - nbs/guides/many_inputs.ipynb
          - nbs/guides/case_study.ipynb
          - nbs/guides/choosing.ipynb
          - nbs/guides/inputs.ipynb
          - nbs/guides/surrogate.ipynb
          - nbs/guides/messy_runs.ipynb
          - nbs/guides/few_runs.ipynb
          - nbs/guides/calibration.ipynb
          - nbs/guides/simulator.ipynb
          - nbs/guides/command_line.ipynb
          - nbs/guides/scikit_learn.ipynb
          - nbs/guides/coming_from.ipynb
      - section: How far to trust it
        contents:
          - nbs/guides/limits.ipynb
          - nbs/guides/accuracy.ipynb
          - nbs/guides/performance.ipynb
          - nbs/guides/departures.ipynb
      - nbs/guides/glossary.ipynb
      - nbs/api.md
      - section: Inside the library
        contents:
          - nbs/guides/architecture.ipynb
          - section: utils
            contents: nbs/library/utils/*.ipynb
          - section: distributions
            contents: nbs/library/distributions/*.ipynb
          - section: data
            contents: nbs/library/data/*.ipynb
          - section: engine
            contents: nbs/library/engine/*.ipynb
          - section: evaluation
            contents: nbs/library/evaluation/*.ipynb
          - section: design
            contents: nbs/library/design/*.ipynb
          - section: inverse
            contents: nbs/library/inverse/*.ipynb
          - section: surrogates
            contents: nbs/library/surrogates/*.ipynb
          - section: surrogates.members
            contents: nbs/library/surrogates/members/*.ipynb
          - section: surrogates.wrappers
            contents: nbs/library/surrogates/wrappers/*.ipynb
          - section: surrogates.errors
            contents: nbs/library/surrogates/errors/*.ipynb
          - section: surrogates.ridge
            contents: nbs/library/surrogates/ridge/*.ipynb
          - section: surrogates.formula
            contents: nbs/library/surrogates/formula/*.ipynb
          - section: inference
            contents: nbs/library/inference/*.ipynb
          - section: analysis
            contents: nbs/library/analysis/*.ipynb
          - section: io
            contents: nbs/library/io/**/*.ipynb
          - section: plots
            contents: nbs/library/plots/*.ipynb
          - section: cli
            contents: nbs/library/cli/*.ipynb
          - section: other modules
            contents: nbs/library/*.ipynb
