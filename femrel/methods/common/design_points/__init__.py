"""Design points: the search for them, and what follows from them."""
