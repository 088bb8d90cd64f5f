"""What the product does. A service owns its transaction; the queries below it never commit."""
