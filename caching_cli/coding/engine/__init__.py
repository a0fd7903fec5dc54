"""What runs any code: layouts of files, index tables, and programs of row XORs."""
