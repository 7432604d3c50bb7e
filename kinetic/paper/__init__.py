"""The figures of Loy and Tosin's paper, with particles against theory."""
