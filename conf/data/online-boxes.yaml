# Boxes as they arrive: every generated class, or those in data.classes.
kind: online-boxes
