"""Integer programs of both problems, and HiGHS to solve them."""
