"""The `hushnet` command."""
