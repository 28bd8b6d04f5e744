"""The contracts that every market and policy keeps."""
