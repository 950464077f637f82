//! Reads users' vector files.
