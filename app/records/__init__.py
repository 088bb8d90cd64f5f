"""Events and readings: storing, listing, exporting and deleting them."""
