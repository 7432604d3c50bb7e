"""Where along an axis does the invasion rate change sign?"""
