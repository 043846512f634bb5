"""Estimators in the style of scikit-learn, on data frames or arrays."""
