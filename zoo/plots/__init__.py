"""Tables and labels in, a figure out. They are plain Matplotlib figures, made without pyplot."""
