"""A module for each command. Each has `run(args)`, which returns the text to print."""
