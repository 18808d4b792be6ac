"""SEN-TS's inner step, and schedules for flights that pass a sensor more than once."""
