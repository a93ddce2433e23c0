"""The Python library, on which the command is built. `relaygis` exports its public names."""
