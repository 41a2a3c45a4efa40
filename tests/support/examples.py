"""The number of examples of a slow property, which still grows with the profile."""

from hypothesis import settings


def share_of_examples(share, **others):
    return settings(max_examples=max(round(share * settings.default.max_examples), 1), **others)
