"""The MAX-MIN Ant System with Dynamic Impact. It knows no problem."""
