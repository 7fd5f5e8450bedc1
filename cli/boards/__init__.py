"""Builds the firmware bundle and puts it on boards."""
