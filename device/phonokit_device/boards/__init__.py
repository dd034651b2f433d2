"""One module for each kind of board: `main()` serves the wire protocol there."""
