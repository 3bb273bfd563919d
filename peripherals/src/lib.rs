//! The LPC2132.
