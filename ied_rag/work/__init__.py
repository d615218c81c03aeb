"""Long work: in threads or on a cluster, and resumed where it stopped. It knows nothing of EEG."""
