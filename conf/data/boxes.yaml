# Boxes, loaded in containers: every generated class.
kind: boxes
