"""The models beside real families: a ladder from the papers' formula to families that differ."""
