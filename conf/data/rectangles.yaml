# Rectangles, cut from sheets: every generated class.
kind: rectangles
