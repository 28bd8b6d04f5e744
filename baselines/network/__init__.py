"""Bidders for the network market."""
