"""The one error that phonokit raises on purpose."""


class PhonokitError(Exception):
    """Something a user can put right. The message names the cause and the remedy."""
