"""This package solves and applies small matrices side by side, one in each lane."""
