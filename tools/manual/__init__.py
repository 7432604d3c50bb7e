"""Runs the examples in the manual's pages, and renews the output and the pictures that they show.

    make examples                                      # every page
    make examples PAGES=docs/tutorials/first-map.md    # one page

A page runs from top to bottom in an empty folder, as a reader would follow it. Every `sh` and
`python` block is run. A comment on the line above a block or a picture says what else to do:

    <!-- not run -->                   only show the block, as for a command that needs a cluster
    <!-- file: config/sir.yaml -->     save the block as this file
    <!-- output -->                    fill the block with what the last example printed
    <!-- output: PATTERN -->           the same, but only with the lines that match
    <!-- model: sir -->                fill the block with the file of a built-in model
    <!-- picture: figure -->           draw the picture from matplotlib's current figure
    <!-- picture: PATH.png -->         copy it from a file that the examples made
    <!-- picture: PATH.html X Y -->    photograph the explorer, after a click on the map at X, Y
    <!-- picture: speed chart -->      draw it from the page's table of speeds

`pages.py` reads a page, `reader.py` follows it, and `pictures.py` makes the pictures.
"""
