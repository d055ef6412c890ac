defaults:
  - rectangles
