"""Users' load, price and wind files."""
