"""The labelled shape of an answer to a `Question`.

Both engines answer in it and neither may import the other, so it lies below them both. It holds no mathematics
of kinship.
"""
