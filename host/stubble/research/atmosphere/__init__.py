"""Storm weather, as pure functions. All but `ascent`, `spline` and `motion` need MetPy."""
