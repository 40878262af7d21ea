//! Termination detection for job systems.
