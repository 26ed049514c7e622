"""`stubble energy-budget`: the hourly model on a scenario or a station, in tables and a plot."""
