"""What cofleet sends to other servers, such as webhooks."""
