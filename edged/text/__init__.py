"""What all writers of text files share. Standard library only."""
