"""The contract that every block keeps, and the code that finds blocks and runs one."""
