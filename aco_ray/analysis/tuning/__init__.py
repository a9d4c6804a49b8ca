"""What the runs of a tuning show. Candidates are compared only on runs that they share."""
