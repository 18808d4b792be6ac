"""One module for each command. They import heavy packages when run, so that --help is instant."""
