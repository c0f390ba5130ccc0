"""Keeps setuptools' working files out of the source tree. See pyproject.toml."""

import tempfile

from setuptools import setup

with tempfile.TemporaryDirectory() as work:
    setup(options={"build": {"build_base": work}, "egg_info": {"egg_base": work}})
