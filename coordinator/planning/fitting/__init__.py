"""Runs a method so that its plan holds on events it never saw, and measures it on such events."""
