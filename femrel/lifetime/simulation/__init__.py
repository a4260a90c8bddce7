"""Life cycles, event by event, a batch of them at a time."""
