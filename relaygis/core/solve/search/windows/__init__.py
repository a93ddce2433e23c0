"""The window search: free a few relays, and move them anywhere to do with one fewer."""
