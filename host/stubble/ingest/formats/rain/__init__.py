"""What a column of rain holds: amounts, a rate, or a total that builds up."""
