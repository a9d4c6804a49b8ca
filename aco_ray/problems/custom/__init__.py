"""Users' own problems, described by four small functions that numba compiles."""
