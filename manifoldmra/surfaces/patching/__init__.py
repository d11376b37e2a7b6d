"""From triangles to quad patches: repair, subdivide, grow cells, cut, flatten."""
