"""The search for instances on which one rule loses to another. It needs only NumPy."""
