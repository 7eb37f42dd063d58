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
          - nbs/guides/fitting.ipynb
          - nbs/guides/emulation.ipynb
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
          - nbs/guides/architecture.ipynb
          - nbs/library/01_checks.ipynb
          - nbs/library/02_ties.ipynb
      - section: "Library: data"
        contents:
          - nbs/library/data/01_workers.ipynb
          - nbs/library/data/02_summaries.ipynb
          - nbs/library/data/03_groups.ipynb
          - nbs/library/data/04_design.ipynb
          - nbs/library/data/05_dataset.ipynb
          - nbs/library/data/06_standardization.ipynb
          - nbs/library/data/07_frames.ipynb
          - nbs/library/data/08_columns.ipynb
          - nbs/library/data/09_runs.ipynb
          - nbs/library/data/10_doubts.ipynb
      - section: "Library: engine"
        contents:
          - nbs/library/engine/01_kernels.ipynb
          - nbs/library/engine/02_panels.ipynb
          - nbs/library/engine/03_merging.ipynb
          - nbs/library/engine/04_slices.ipynb
          - nbs/library/engine/05_sweeps.ipynb
      - section: "Library: evaluation"
        contents:
          - nbs/library/evaluation/01_store.ipynb
          - nbs/library/evaluation/02_calls.ipynb
          - nbs/library/evaluation/03_ledger.ipynb
          - nbs/library/evaluation/04_resuming.ipynb
          - nbs/library/evaluation/05_processes.ipynb
          - nbs/library/evaluation/06_backends.ipynb
          - nbs/library/evaluation/07_running.ipynb
          - nbs/library/evaluation/08_cluster.ipynb
      - section: "Library: design"
        contents:
          - nbs/library/design/01_laws.ipynb
          - nbs/library/design/02_rules.ipynb
          - nbs/library/design/03_samples.ipynb
          - nbs/library/design/04_interpolation.ipynb
          - nbs/library/design/05_between.ipynb
          - nbs/library/design/06_grids.ipynb
          - nbs/library/design/07_inputs.ipynb
          - nbs/library/03_problems.ipynb
      - section: "Library: inverse"
        contents:
          - nbs/library/inverse/01_moments.ipynb
          - nbs/library/inverse/02_transforms.ipynb
          - nbs/library/inverse/03_recipes.ipynb
          - nbs/library/inverse/04_accuracy.ipynb
          - nbs/library/inverse/05_families.ipynb
          - nbs/library/inverse/06_tabular.ipynb
          - nbs/library/inverse/07_reduction.ipynb
          - nbs/library/inverse/08_methods.ipynb
          - nbs/library/inverse/09_hessian.ipynb
          - nbs/library/inverse/10_joint.ipynb
          - nbs/library/inverse/11_offgrid.ipynb
      - section: "Library: ridge"
        contents:
          - nbs/library/ridge/01_terms.ipynb
          - nbs/library/ridge/02_projection.ipynb
          - nbs/library/ridge/03_flexibility.ipynb
          - nbs/library/ridge/04_prediction.ipynb
          - nbs/library/ridge/05_search.ipynb
          - nbs/library/ridge/06_validation.ipynb
          - nbs/library/ridge/07_blind_spots.ipynb
          - nbs/library/ridge/08_fit.ipynb
      - section: "Library: emulation"
        contents:
          - nbs/library/emulation/01_series.ipynb
          - nbs/library/emulation/02_process.ipynb
          - nbs/library/emulation/03_choice.ipynb
          - nbs/library/emulation/04_emulate.ipynb
      - section: "Library: inference"
        contents:
          - nbs/library/inference/01_refitting.ipynb
          - nbs/library/inference/02_resampling.ipynb
          - nbs/library/inference/03_crosscheck.ipynb
          - nbs/library/inference/04_dimension.ipynb
      - section: "Library: files"
        contents:
          - nbs/library/files/01_unpacking.ipynb
          - nbs/library/files/02_lines.ipynb
          - nbs/library/files/03_cells.ipynb
          - nbs/library/files/04_delimiters.ipynb
          - nbs/library/files/05_headers.ipynb
          - nbs/library/files/06_arrays.ipynb
          - nbs/library/files/07_reading.ipynb
          - nbs/library/files/08_columns.ipynb
          - nbs/library/files/09_writing.ipynb
          - nbs/library/files/10_parameters.ipynb
          - nbs/library/files/11_recognition.ipynb
          - nbs/library/files/12_pairing.ipynb
          - nbs/library/files/13_designs.ipynb
          - nbs/library/files/14_dumps.ipynb
          - nbs/library/files/15_loading.ipynb
      - section: "Library: facing outward"
        contents:
          - nbs/library/04_fit_plots.ipynb
          - nbs/library/05_plots.ipynb
          - nbs/library/06_estimators.ipynb
          - nbs/library/07_studies.ipynb
          - nbs/library/08_legacy.ipynb
          - nbs/library/cli/01_report.ipynb
          - nbs/library/cli/02_commands.ipynb
          - nbs/library/cli/03_arguments.ipynb
