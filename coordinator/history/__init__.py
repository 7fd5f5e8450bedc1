"""Looks into a site's database without ever writing to it, whether or not its gateway runs."""
