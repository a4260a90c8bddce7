"""Linear buckling analysis: the elastic critical factor and its mode."""
