"""Running a study: loading subjects, a job for each, and the folder of results."""
