# The 12 conditions that the paper trained on. The ranges follow data.capacity.
kind: paper_train
