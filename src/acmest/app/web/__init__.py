"""The app's server: who may use it, its pages, and its forms."""
