"""The public calls that read tables and then compute. They join `io` to the packages that know nothing of files."""
