//! `SAVE` and the flash file.
