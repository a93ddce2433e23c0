"""From nodes to a network: the links that exist, who is connected, and the links to build."""
