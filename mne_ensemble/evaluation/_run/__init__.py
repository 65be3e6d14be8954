"""Running a study: a job for each subject, and the folder of results."""
