"""Decides which plan is in force: the first one, the operator's changes, healing and learning."""
