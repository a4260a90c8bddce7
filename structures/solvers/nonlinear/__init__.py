"""The limit load with spreading yield, residual stress and large displacements."""
