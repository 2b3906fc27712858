"""From documents to records: split them, apply the rules in `crosswalks/`, clean the values."""
