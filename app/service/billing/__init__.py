"""Invoices, payments, expenses and the journal."""
