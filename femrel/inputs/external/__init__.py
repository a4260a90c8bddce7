"""Scripts and programs as models, each sample in a folder of its own."""
