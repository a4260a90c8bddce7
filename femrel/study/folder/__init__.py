"""Run folders: keeping a run, resuming it, and reading it later."""
