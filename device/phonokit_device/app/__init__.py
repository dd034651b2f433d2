"""The wearable application: a main loop that listens through the library, keeps a log, and serves a host."""
