"""Bidders for the periodic market."""
