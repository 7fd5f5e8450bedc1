"""The objectives that the general-purpose optimisers work on."""
