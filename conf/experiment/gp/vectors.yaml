defaults:
  - rectangles
  - _self_

evolve: item
