"""Where the runs come from: inputs, rules, evaluation and storage."""
