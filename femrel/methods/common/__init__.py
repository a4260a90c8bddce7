"""What several methods use. Nothing here imports a method."""
