"""Words, small tables and charts as plain data, which the terminal, the report, notebooks and figures all show."""
