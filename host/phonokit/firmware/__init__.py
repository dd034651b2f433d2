"""What goes on a board: plans, configurations, the library and the application."""
