"""Binary arrays: NumPy, MATLAB, HDF5, sound and software-radio files."""
