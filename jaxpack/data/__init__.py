"""The sources of instances: generators, files and lists, as samples, streams and shards."""
