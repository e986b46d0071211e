"""Checks of what any recorder must do. They reach it through its driver alone."""
