"""What users keep on disk: a plan's folder, settings and parameters."""
