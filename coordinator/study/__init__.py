"""The paper's experiment: every method on many random sites."""
