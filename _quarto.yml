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
        contents:
          - nbs/09_example_quadratic.ipynb
          - nbs/10_example_ridge.ipynb
          - nbs/11_example_circuit.ipynb
          - nbs/paper_figures.ipynb
      - section: Guides
        contents:
          - nbs/guides/choosing.ipynb
          - nbs/guides/simulator.ipynb
          - nbs/guides/command_line.ipynb
          - nbs/guides/scikit_learn.ipynb
          - nbs/guides/coming_from.ipynb
          - nbs/guides/limits.ipynb
          - nbs/guides/accuracy.ipynb
          - nbs/guides/performance.ipynb
          - nbs/guides/departures.ipynb
      - section: Reference
        contents:
          - nbs/api.md
      - section: Inside the library
        contents:
          - nbs/library/01_checks.ipynb
          - nbs/library/02_ties.ipynb
          - nbs/library/03_blocks.ipynb
          - nbs/library/04_standardization.ipynb
          - nbs/library/05_runs.ipynb
          - nbs/library/06_store.ipynb
          - nbs/library/07_calls.ipynb
          - nbs/library/08_evaluation.ipynb
          - nbs/library/09_cluster.ipynb
          - nbs/library/10_laws.ipynb
          - nbs/library/11_rules.ipynb
          - nbs/library/12_inputs.ipynb
          - nbs/library/13_problems.ipynb
          - nbs/library/14_kernels.ipynb
          - nbs/library/15_panels.ipynb
          - nbs/library/16_merging.ipynb
          - nbs/library/17_sweeps.ipynb
          - nbs/library/18_slices.ipynb
          - nbs/library/19_transforms.ipynb
          - nbs/library/20_companions.ipynb
          - nbs/library/21_accuracy.ipynb
          - nbs/library/22_reduction.ipynb
          - nbs/library/23_methods.ipynb
          - nbs/library/24_bootstrap.ipynb
          - nbs/library/25_dimension.ipynb
          - nbs/library/26_plots.ipynb
          - nbs/library/27_estimators.ipynb
          - nbs/library/28_studies.ipynb
          - nbs/library/29_table_lines.ipynb
          - nbs/library/30_table_cells.ipynb
          - nbs/library/31_table_delimiters.ipynb
          - nbs/library/32_table_headers.ipynb
          - nbs/library/33_table_reading.ipynb
          - nbs/library/34_table_columns.ipynb
          - nbs/library/35_table_writing.ipynb
          - nbs/library/36_parameters.ipynb
          - nbs/library/37_recognition.ipynb
          - nbs/library/38_report.ipynb
          - nbs/library/39_cli_pairing.ipynb
          - nbs/library/40_cli_loading.ipynb
          - nbs/library/41_cli_commands.ipynb
          - nbs/library/42_cli_arguments.ipynb
