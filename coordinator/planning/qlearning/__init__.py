"""Tabular Q-learning with one virtual agent per node, for the `q` method and for learning online."""
