"""The mathematics, one package a kind. No database, HTTP, clock or queue."""
