"""One reader for each file format. Each gives layers of features."""
