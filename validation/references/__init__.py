"""Outside references other than the five papers: a module for each, with `validate(effort)`."""
