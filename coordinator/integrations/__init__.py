"""Tells other systems about the site: Prometheus and Home Assistant."""
