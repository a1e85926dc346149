"""The event loop for jobs that may visit the station more than once.

A scheduler sees each visit as a job, numbered in order of arrival. Here "job" is the user's job,
"step" is one of its bursts, and "visit" is one attempt at a step.
"""
