"""What is on disk: stored runs, and the folder of a study."""
