"""Pictures. Import these modules only when one is asked for: matplotlib is slow to load."""
