"""Bootstrap draws and folds for any question, which return values and change nothing."""
