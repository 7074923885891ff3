"""The driver that chooses sizes until an error bound meets a tolerance."""
