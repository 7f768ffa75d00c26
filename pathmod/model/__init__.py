"""The immutable model, its checks and its edits."""
