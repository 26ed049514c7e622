"""Quality checks of observations. They flag values, and never change raw data."""
