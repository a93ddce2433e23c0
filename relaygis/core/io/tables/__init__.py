"""Tables as people save them: finding the header, the coordinates and what they mean."""
