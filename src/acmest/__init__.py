"""Bird and bat mortality at wind facilities, by Wolpert's ACME estimator.

The names in `__init__.pyi` are public and kept for good; all else is private. Each loads when it is first used, so that
importing the package costs nothing. Examples follow `import acmest as ac`, with NumPy as `np` and pandas as `pd`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
