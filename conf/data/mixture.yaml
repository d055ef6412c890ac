# Each case has a random capacity from 60 to 255 and a random range.
kind: mixture
items: [100, 100, 250, 600]
