"""The kind `electrolyzer`."""
