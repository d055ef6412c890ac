instances: 256
