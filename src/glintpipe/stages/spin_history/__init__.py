"""Follow the period from night to night."""
