# Set data.path to a file, a folder or a glob.
kind: files
