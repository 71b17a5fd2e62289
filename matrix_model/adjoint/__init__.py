"""The derivatives of one mean or prevalence by every rate, from one pass forwards and one backwards.

The generating function gives both statistics: a prevalence is 1 − G(0), and a mean is G′(1). `family` evaluates G at
one real z and then undoes each step, carrying back the *slope* of the result by whatever that step read (reverse
differentiation). `parents` takes the slopes on through π, and `slopes` turns them into those by hazards.
"""
