"""What the `techsched` command and the training scripts share: options, progress and errors."""
