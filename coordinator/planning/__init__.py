"""Scoring plans and searching for good ones. Knows nothing of MQTT."""
