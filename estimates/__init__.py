"""Resource estimates: device counts, Qualtran bloqs, surface-code costs and reports."""

import lazy_loader

# The names in __init__.pyi load on first use, so that checking a grid never waits for Qualtran.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
