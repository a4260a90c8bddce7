"""What a user declares: parameters, variables, evidence, models, their code and their sheets."""
