"""The building that is heated by radiators, an electrolyzer and a fuel cell."""
