"""The law of the yearly maximum at each site, estimated from maxima or from peaks."""
