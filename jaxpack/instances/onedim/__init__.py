"""Instances of one dimension: batches, generators and lower bounds."""
