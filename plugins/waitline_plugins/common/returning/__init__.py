"""Means for jobs that come back or come in batches, under rules that know nothing of a job."""
