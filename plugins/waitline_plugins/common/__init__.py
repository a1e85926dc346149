"""What several families of disciplines share."""
