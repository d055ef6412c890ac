"""Many rules on many streams of boxes. The step itself is in `jaxpack/surface/`."""
