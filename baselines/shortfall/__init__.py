"""Bidders for the shortfall auction."""
