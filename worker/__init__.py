"""What a job is and how it runs. Internal: the HTTP API is the public interface."""
