"""Reads tables and recordings as instruments and spreadsheets save them."""
