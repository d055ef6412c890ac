defaults:
  - forecast
  - _self_

evolve: waste-endless
