"""The pages of the forecast and the work plan. Each shows a job, and posts the next."""
