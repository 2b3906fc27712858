"""Takes records into the catalog and links them."""
