"""The one error that phonokit raises on purpose."""

NO_EARLY_BEATS = "Early beats need the method track, with a model that has an early output. Choose those."


class PhonokitError(Exception):
    """Something a user can put right. The message names the cause and the remedy."""
