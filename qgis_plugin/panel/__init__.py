"""The dock panel that checks a plan while it is edited."""
