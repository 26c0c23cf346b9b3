"""Files and packets of TI's radars."""
