"""The papers' experiments. Each study is a module whose `plan` gives tasks and their summary."""
