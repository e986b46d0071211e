"""The survey: plan, crews, ground motion, merge, scores and report."""
