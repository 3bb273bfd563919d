//! Flash sectors and in-application programming (UM10120 chapter 20).
//!
//! The flash and RAM themselves are the caller's, and are reached through [`IapMemory`].
//!
//! Omitted: commands take no time, so none is ever busy; the CCLK parameter is ignored; there is no
//! ECC, so programming a byte twice leaves the AND of both values; no RAM is used as scratch.
//!
//! Guesses: errors are checked in the order alignment, count, mapping, preparation. A failed
//! command or a second prepare cancels no earlier prepare. A blank check's offset counts from its
//! first sector. A source in flash is not mapped.

use std::ops::Range;

/// The address that a program calls to reach IAP.
pub const IAP_ENTRY: u32 = 0x7FFF_FFF1;

/// The LPC2132's part identification number.
pub const PART_ID: u32 = 0x0002_FF11;

const BOOT_VERSION: u32 = 0x020B;
const RAM_START: u32 = 0x4000_0000;
const SMALL_SECTORS: u32 = 8;
const SMALL_SECTOR: u32 = 0x1000;
const LARGE_SECTOR: u32 = 0x8000;
const PAGE: u32 = 256;
const ERASED: u32 = u32::MAX;

/// The memory that IAP works on.
pub trait IapMemory {
    /// The bytes at `address` in flash or RAM, or `None` unless all of them are mapped.
    fn bytes(&self, address: u32, length: u32) -> Option<&[u8]>;

    /// Stores `bytes` in flash as they are. IAP has checked the range and merged the old contents.
    fn program(&mut self, address: u32, bytes: &[u8]);

    /// Fills whole sectors of flash with 0xFF.
    fn erase(&mut self, addresses: Range<u32>);
}

/// How flash divides into sectors: eight of 4 KiB, then as many of 32 KiB as fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sectors {
    flash_bytes: u32,
}

impl Sectors {
    /// The sectors of `flash_bytes` of flash, rounded down to a multiple of 32 KiB.
    /// 64 KiB gives the chip's nine.
    pub const fn new(flash_bytes: u32) -> Self {
        Self { flash_bytes: flash_bytes - flash_bytes % LARGE_SECTOR }
    }

    /// How many there are.
    pub fn count(self) -> u32 {
        self.containing(self.flash_bytes.wrapping_sub(1)).map_or(0, |last| last + 1)
    }

    /// The sector that holds `address`.
    pub fn containing(self, address: u32) -> Option<u32> {
        (address < self.flash_bytes).then(|| match address / LARGE_SECTOR {
            0 => address / SMALL_SECTOR,
            large => SMALL_SECTORS - 1 + large,
        })
    }

    /// The addresses of `sector`.
    pub fn span(self, sector: u32) -> Option<Range<u32>> {
        let start = |sector: u32| match sector.checked_sub(SMALL_SECTORS) {
            None => sector * SMALL_SECTOR,
            Some(large) => (large + 1) * LARGE_SECTOR,
        };
        (sector < self.count()).then(|| start(sector)..start(sector + 1))
    }
}

/// The command codes, each with its parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IapCommand {
    /// First sector, last sector.
    Prepare = 50,
    /// Flash address, RAM address, byte count, CCLK in kHz.
    Copy = 51,
    /// First sector, last sector, CCLK in kHz.
    Erase = 52,
    /// First sector, last sector.
    BlankCheck = 53,
    /// No parameters.
    PartId = 54,
    /// No parameters.
    BootVersion = 55,
    /// Two addresses, byte count.
    Compare = 56,
    /// No parameters. Leaves the program for the serial boot loader.
    EnterIsp = 57,
}

impl IapCommand {
    fn from_code(code: u32) -> Option<Self> {
        use IapCommand::*;
        let all = [Prepare, Copy, Erase, BlankCheck, PartId, BootVersion, Compare, EnterIsp];
        all.into_iter().find(|&command| command as u32 == code)
    }
}

/// The status codes that IAP can give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IapStatus {
    /// The command was carried out.
    Success = 0,
    /// No command has this code.
    InvalidCommand = 1,
    /// The source is not a multiple of 4.
    SourceAddressError = 2,
    /// The destination is not a multiple of 256.
    DestinationAddressError = 3,
    /// The source is not all in RAM.
    SourceNotMapped = 4,
    /// The destination is not all in flash.
    DestinationNotMapped = 5,
    /// A copy is not of 256, 512, 1024 or 4096 bytes, or a comparison not of whole words.
    CountError = 6,
    /// There is no such sector, the last is below the first, or one to prepare is protected.
    InvalidSector = 7,
    /// The results are the offset and the value of the first word that is not blank.
    SectorNotBlank = 8,
    /// A sector has not been prepared since it was last written.
    SectorNotPrepared = 9,
    /// The result is the offset of the first word that differs.
    CompareError = 10,
    /// An address to compare is not a multiple of 4.
    AddressError = 13,
    /// A range to compare is not all mapped.
    AddressNotMapped = 14,
}

/// The outcome of a command that returns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IapReply {
    /// The first word of the result table.
    pub status: IapStatus,
    /// The words that follow it. The rest of the table is left as it was.
    pub results: Vec<u32>,
}

impl IapReply {
    fn new(status: IapStatus, results: &[u32]) -> Self {
        Self { status, results: results.to_vec() }
    }
}

impl From<IapStatus> for IapReply {
    fn from(status: IapStatus) -> Self {
        Self::new(status, &[])
    }
}

/// The boot block's flash routines, and which sectors they have prepared.
#[derive(Clone, Debug)]
pub struct Iap {
    sectors: Sectors,
    prepared: Vec<bool>,
    protected_bytes: u32,
}

impl Iap {
    /// IAP for `flash_bytes` of flash at address 0, with nothing prepared or protected.
    pub fn new(flash_bytes: u32) -> Self {
        let sectors = Sectors::new(flash_bytes);
        Self { sectors, prepared: vec![false; sectors.count() as usize], protected_bytes: 0 }
    }

    /// The sector geometry.
    pub fn sectors(&self) -> Sectors {
        self.sectors
    }

    /// Protects every sector that holds an address below `end`. Like the boot block, such a sector
    /// cannot be prepared, and so is never written or erased.
    pub fn protect_below(&mut self, end: u32) {
        self.protected_bytes = end;
        self.reset();
    }

    /// Forgets every prepare, as a chip reset does.
    pub fn reset(&mut self) {
        self.prepared.fill(false);
    }

    /// Runs a command table: the code and four parameters. `None` means
    /// [`IapCommand::EnterIsp`], which does not return to the program.
    pub fn call(&mut self, memory: &mut dyn IapMemory, table: [u32; 5]) -> Option<IapReply> {
        let [code, p0, p1, p2, _cclk] = table;
        let outcome = match IapCommand::from_code(code) {
            Some(IapCommand::Prepare) => self.prepare(p0, p1),
            Some(IapCommand::Copy) => self.copy(memory, p0, p1, p2),
            Some(IapCommand::Erase) => self.erase(memory, p0, p1),
            Some(IapCommand::BlankCheck) => self.blank_check(memory, p0, p1),
            Some(IapCommand::PartId) => Ok(IapReply::new(IapStatus::Success, &[PART_ID])),
            Some(IapCommand::BootVersion) => Ok(IapReply::new(IapStatus::Success, &[BOOT_VERSION])),
            Some(IapCommand::Compare) => compare(memory, p0, p1, p2),
            Some(IapCommand::EnterIsp) => return None,
            None => Err(IapStatus::InvalidCommand),
        };
        Some(outcome.unwrap_or_else(IapReply::from))
    }

    fn span(&self, first: u32, last: u32) -> Result<Range<u32>, IapStatus> {
        match (self.sectors.span(first), self.sectors.span(last)) {
            (Some(low), Some(high)) if first <= last => Ok(low.start..high.end),
            _ => Err(IapStatus::InvalidSector),
        }
    }

    fn prepare(&mut self, first: u32, last: u32) -> Outcome {
        require(self.span(first, last)?.start >= self.protected_bytes, IapStatus::InvalidSector)?;
        self.prepared[first as usize..=last as usize].fill(true);
        Ok(IapStatus::Success.into())
    }

    fn use_preparation(&mut self, first: u32, last: u32) -> Result<(), IapStatus> {
        let prepared = &mut self.prepared[first as usize..=last as usize];
        require(!prepared.contains(&false), IapStatus::SectorNotPrepared)?;
        prepared.fill(false);
        Ok(())
    }

    fn copy(&mut self, memory: &mut dyn IapMemory, to: u32, from: u32, count: u32) -> Outcome {
        use IapStatus::*;
        require(from.is_multiple_of(4), SourceAddressError)?;
        require(to.is_multiple_of(PAGE), DestinationAddressError)?;
        require(matches!(count, 256 | 512 | 1024 | 4096), CountError)?;
        let new = memory.bytes(from, count).filter(|_| from >= RAM_START).ok_or(SourceNotMapped)?;
        let sector = |address| self.sectors.containing(address).ok_or(DestinationNotMapped);
        let (first, last) = (sector(to)?, sector(to.saturating_add(count - 1))?);
        let old = memory.bytes(to, count).ok_or(DestinationNotMapped)?;
        self.use_preparation(first, last)?;
        // Programming can only clear bits.
        let merged: Vec<u8> = old.iter().zip(new).map(|(old, new)| old & new).collect();
        memory.program(to, &merged);
        Ok(Success.into())
    }

    fn erase(&mut self, memory: &mut dyn IapMemory, first: u32, last: u32) -> Outcome {
        let span = self.span(first, last)?;
        self.use_preparation(first, last)?;
        memory.erase(span);
        Ok(IapStatus::Success.into())
    }

    fn blank_check(&self, memory: &dyn IapMemory, first: u32, last: u32) -> Outcome {
        let span = self.span(first, last)?;
        let bytes = memory.bytes(span.start, span.end - span.start);
        let found = words(bytes.ok_or(IapStatus::InvalidSector)?).find(|&(_, word)| word != ERASED);
        Ok(match found {
            Some((offset, word)) => IapReply::new(IapStatus::SectorNotBlank, &[offset, word]),
            None => IapStatus::Success.into(),
        })
    }
}

type Outcome = Result<IapReply, IapStatus>;

fn compare(memory: &dyn IapMemory, left: u32, right: u32, count: u32) -> Outcome {
    require((left | right).is_multiple_of(4), IapStatus::AddressError)?;
    require(count.is_multiple_of(4), IapStatus::CountError)?;
    let at = |address| memory.bytes(address, count).map(words).ok_or(IapStatus::AddressNotMapped);
    Ok(match at(left)?.zip(at(right)?).find(|(left, right)| left != right) {
        Some(((offset, _), _)) => IapReply::new(IapStatus::CompareError, &[offset]),
        None => IapStatus::Success.into(),
    })
}

fn require(condition: bool, otherwise: IapStatus) -> Result<(), IapStatus> {
    if condition { Ok(()) } else { Err(otherwise) }
}

/// Each word with its offset.
fn words(bytes: &[u8]) -> impl Iterator<Item = (u32, u32)> {
    (0..).step_by(4).zip(bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)))
}
