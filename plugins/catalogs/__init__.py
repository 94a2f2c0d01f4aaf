"""Catalogs, and the laws of demand over them."""
