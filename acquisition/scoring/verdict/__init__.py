"""Whether a survey reached its target, by how much, what limited it and what to change.

Each kind of target has a module that measures it. ``tracing`` explains a miss, by inverting the
true times in place of the picks.
"""
