"""From files to a survey, and from a plan to files, over one `Table` and one `Backend`."""
