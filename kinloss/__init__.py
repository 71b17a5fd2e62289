"""The front door: public API, command line, figures and report."""
