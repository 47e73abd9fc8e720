"""Imports a package that only an extra installs."""

import importlib
from types import ModuleType

from .errors import InputError


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        hint = f'install it with: pip install "hybridsim[{extra}]"'
        raise InputError(f"this needs `{module}`, from the extra `{extra}`", None, hint) from None
