//! Racing a serial chain of tasks.
