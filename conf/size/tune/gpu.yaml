pairs: 64
