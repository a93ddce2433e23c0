"""From the tables of a run to a survey, all in the sensors' CRS."""
