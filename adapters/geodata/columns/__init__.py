"""What a file's columns mean. Any that could change a position or a height is used, or named in a warning."""
