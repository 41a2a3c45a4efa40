"""Plants are plug-ins. Nothing outside this package knows any one of them."""
