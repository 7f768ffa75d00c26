"""Quality indices of a stack of estimates."""
