"""From typed text to a function, with no physics. Nothing typed is ever run as Python."""
