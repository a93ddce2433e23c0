"""The swap search: on a roadmap, trade relays for other candidates until one fewer will do."""
