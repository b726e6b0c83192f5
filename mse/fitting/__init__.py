"""What fitted models share: their likelihood, the search for its optimum, and what they show of it."""
