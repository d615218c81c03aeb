"""Files to signals in µV with 10-20 names and true times; filters, montages and windows."""
