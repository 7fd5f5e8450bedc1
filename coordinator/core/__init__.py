"""The coordinator's decisions: messages and the time go in, messages to publish come out."""
