"""Run, amplify, count, lower and plot any ``BlockEncoding``."""
