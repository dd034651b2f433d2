"""The classifiers' filters, models and plans."""
