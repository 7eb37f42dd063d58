"""Hands the metadata in settings.ini to setuptools."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

here = Path(__file__).parent
config = ConfigParser(default_section="unused")
config.read(here / "settings.ini", encoding="utf-8")
settings = config["DEFAULT"]
extras = {name: value.split() for name, value in config["extras"].items()}
extras["dev"] = [package for packages in extras.values() for package in packages]

setup(
    name=settings["name"],
    version=settings["version"],
    description=settings["description"],
    long_description=(here / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    keywords=settings["keywords"].split(),
    python_requires=f">={settings['min_python']}",
    packages=find_packages(include=["lsir_nb", "lsir_nb.*"]),
    package_data={"lsir_nb": ["py.typed"]},
    install_requires=settings["requirements"].split(),
    extras_require=extras,
    entry_points={"console_scripts": settings["console_scripts"].split()},
)
