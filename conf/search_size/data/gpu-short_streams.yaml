# Most of these are short, and keep a lane busy only briefly.
instances: 1024
