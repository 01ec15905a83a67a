"""Quantities along one parameter, or over two."""
