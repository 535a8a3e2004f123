"""Fault trees and block diagrams."""
