"""Contacts over a radio that nobody knows exactly: what `collect` decides, and the rough world to try it in."""
