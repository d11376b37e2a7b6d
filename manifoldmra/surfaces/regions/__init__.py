"""Parts of a surface, as callers give them: functions, masks and polygons. Read `region.py` first."""
