"""Paths and points beside their i.i.d. counterparts."""
