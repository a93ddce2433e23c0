"""From any log of packets to one table of receptions: from where, at which gateway, how strong.

`text` makes columns of a file, `roles` says what they mean, and `log` holds the two together.
`receptions` reads the numbers, and `times` the clock, with `lorawan` and `meshtastic` for what is
peculiar to those. `gateways` places the fixed ends, and `missed` adds the losses.
"""
