"""Many recordings at once, and how well they agree with a reference."""
