"""The pick editor.

``book`` holds the picks and saves each edit, and ``view`` the settings. ``editor`` turns mouse and
key events into changes of those two, in any figure; ``window`` puts that on a screen.
"""
