"""The EEG and text towers: training, export and scanning."""
