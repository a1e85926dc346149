"""Reading traces and models, and writing files safely."""
