"""Generators and load-serving entities move zonal prices with their quantities (Kian, Cruz and Thomas 2005)."""
