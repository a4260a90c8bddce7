"""Second-order elastic analysis: equilibrium in the deformed state."""
