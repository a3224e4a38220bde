"""Par lines and steps that programs of more than one family share."""
