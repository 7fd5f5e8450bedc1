"""The machinery under the annealing search."""
