"""What a site is: nodes, area, signal, events and plans. No files, no network."""
