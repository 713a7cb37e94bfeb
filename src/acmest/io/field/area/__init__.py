"""Area shares as they are given, and the plots and distances to fit them to."""
