"""The `mcsurv` command."""
