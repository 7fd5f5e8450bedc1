"""Many nodes on one machine, on the real node and coordinator logic."""
