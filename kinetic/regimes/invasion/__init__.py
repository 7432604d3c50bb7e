"""How fast does a very small burden grow?"""
