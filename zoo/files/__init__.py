"""Text files as people save them, turned into numbered rows of fields for every model's reader."""
