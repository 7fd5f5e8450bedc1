"""Planning thresholds and serving a site."""
