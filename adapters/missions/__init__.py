"""The mission files of ground stations."""
