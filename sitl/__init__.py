"""Finds, installs and starts a simulator, and flies in it."""
