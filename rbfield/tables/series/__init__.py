"""Text tables of days or hours, in the layouts that weather services publish."""
