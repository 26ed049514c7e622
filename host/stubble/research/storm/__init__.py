"""`stubble sounding` and `stubble surface`: ascents and mesoscale analyses."""
