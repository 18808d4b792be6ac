"""Finds the flights in .tlog and .BIN files and in live telemetry."""
