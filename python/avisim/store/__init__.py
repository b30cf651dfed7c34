"""Our own result folders, model files and unfinished tasks."""
