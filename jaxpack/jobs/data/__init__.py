"""The sources of a job's instances: generators and files, as samples, streams and shards."""
