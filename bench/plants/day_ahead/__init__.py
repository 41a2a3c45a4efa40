"""The first-principles electrolyzer and fuel cell, each with a day's hydrogen to make or to use."""
