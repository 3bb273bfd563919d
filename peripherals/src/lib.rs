//! A model of the LPC2132's on-chip devices, behind one [`Bus`].
//!
//! The crate models neither the CPU nor memory. Its caller forwards loads and stores for which
//! [`is_device`] holds, and asks [`Bus::take_event`] for interrupts. Chapter numbers refer to
//! NXP's UM10120, the LPC2131/2/4/6/8 user manual, revision 4.
//!
//! ```
//! use hotforth_peripherals::{Bus, ClockKind, Width};
//! use std::time::Duration;
//!
//! let mut bus = Bus::new(ClockKind::Virtual);
//! bus.boot();
//! bus.sleep_until(Duration::from_millis(250));
//! let t1tc = 0xE000_8008;
//! assert_eq!(bus.read(t1tc, Width::Word), Ok(250));
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod bus;
mod clock;
mod devices;
mod iap;
mod port;
mod record;
mod registers;

pub use bus::{Abort, Bus, Event, Width, is_device};
pub use clock::{CRYSTAL_HZ, ClockKind};
pub use devices::{InputError, Pin};
pub use iap::{IAP_ENTRY, Iap, IapCommand, IapMemory, IapReply, IapStatus, PART_ID, Sectors};
pub use port::{Port, Received, UartId};
pub use registers::{Register, registers};
