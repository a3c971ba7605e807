"""What every other package needs: the axes, errors, units, files and compilation."""
