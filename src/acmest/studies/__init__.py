"""The large jobs: simulation studies, search design and fleets of sites. `jobs` runs their tasks."""
