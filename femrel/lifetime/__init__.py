"""When a system fails, which component causes it, and what maintenance buys."""
