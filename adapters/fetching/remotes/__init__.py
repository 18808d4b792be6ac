"""The protocols of the built-in fetcher. Each module has a `connect` that gives a `Remote`."""
