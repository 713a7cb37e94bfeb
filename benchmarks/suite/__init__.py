"""The asv suite. asv imports every module here against each commit, so they use only public names."""
