"""Tables of results, and their rendering as text, HTML and CSV."""
