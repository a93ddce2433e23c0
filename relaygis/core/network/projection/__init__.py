"""From a survey to a problem on a plane, with every check on the way."""
