"""Work with a device that has been flashed: configure it, stream from it, and pull its log."""
