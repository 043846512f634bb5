"""The stages of a study. Each `run` reads its input files and writes its output files."""
