"""Models that wrap another, each for one feature.

A scale for the output is tried by every fit once its module has been imported, which is done here.
"""

from . import transformed as transformed
