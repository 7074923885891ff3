"""Experiments made of many estimates."""
