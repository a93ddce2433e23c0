"""What a run is given and gives back: options, rules, the survey, results and a plan's record."""
