"""Learning from what nodes send. It never sees an emulator's ground truth, and does no I/O."""
