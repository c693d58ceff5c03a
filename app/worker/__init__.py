"""The background process, which runs plan jobs and routine maintenance."""
