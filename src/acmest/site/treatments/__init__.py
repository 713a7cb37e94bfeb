"""Experiments on a site: what each treatment, such as a cut-in speed, does to the deaths."""
