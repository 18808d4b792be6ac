"""A project: a folder that holds what the user chose, the visits and the data."""
