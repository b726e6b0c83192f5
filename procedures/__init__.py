"""What a manager does with data: assessments, harvest control rules and limits on the TAC.

The names in `__all__` are the public interface.
"""

import lazy_loader

# The names are listed in __init__.pyi, and each is imported at its first use, so that commands start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
