"""Arrays in, arrays out: the water tank, SEN-TS, UAV-FP, the joint search and bounds."""
