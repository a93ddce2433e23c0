"""What a plan must meet, beyond being connected, and how options become those rules."""
