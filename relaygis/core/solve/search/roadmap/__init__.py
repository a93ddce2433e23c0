"""The roadmap search: choose relays among candidate places whose links are known."""
