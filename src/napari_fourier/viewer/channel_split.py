from .reopening import channels_to_split, split_channels

__all__ = ["channels_to_split", "split_channels"]
