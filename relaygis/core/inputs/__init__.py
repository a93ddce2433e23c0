"""From a front end's layers to a problem on a plane, with every check on the way."""
