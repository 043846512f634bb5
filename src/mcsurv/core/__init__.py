"""The numerical core: no files, no scikit-learn, and pandas only to encode a data frame."""
