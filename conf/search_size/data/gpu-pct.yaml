instances: 64
