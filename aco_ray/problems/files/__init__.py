"""Text, numbers and tables as people and spreadsheets save them. It knows no problem."""
