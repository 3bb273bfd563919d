//! The one table of register names.
//!
//! Names are the user manual's, except that the RTC's carry the prefix `RTC_`: bare ones such as
//! `MIN` would hide other names. A few common other spellings follow as aliases.

/// A named register. Several may share an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Register {
    /// Unique even when letter case is ignored.
    pub name: &'static str,
    /// Where it lies on the bus.
    pub address: u32,
    role: Role,
}

/// When a name applies, among those at one address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    Always,
    Read,
    Write,
    Divisor,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Read,
    Write,
}

/// Every register, block by block.
pub fn registers() -> impl Iterator<Item = Register> {
    BLOCKS.iter().copied().flatten().copied()
}

/// The first name in the table that fits the access.
pub(crate) fn name_of(
    address: u32,
    direction: Direction,
    divisor_latched: bool,
) -> Option<&'static str> {
    let fits = |role| match role {
        Role::Always => true,
        Role::Read => direction == Direction::Read,
        Role::Write => direction == Direction::Write,
        Role::Divisor => divisor_latched,
    };
    let found = registers().find(|register| register.address == address && fits(register.role));
    found.map(|register| register.name)
}

macro_rules! block {
    (@role) => { Role::Always };
    (@role $role:ident) => { Role::$role };
    ($prefix:literal, $base:literal; $($name:ident $offset:literal $($role:ident)?),*) => {
        &[$(Register {
            name: concat!($prefix, stringify!($name)),
            address: $base + $offset,
            role: block!(@role $($role)?),
        }),*]
    };
}

macro_rules! timer {
    ($prefix:literal, $base:literal) => {
        block!($prefix, $base;
            IR 0x00, TCR 0x04, TC 0x08, PR 0x0C, PC 0x10, MCR 0x14, MR0 0x18, MR1 0x1C, MR2 0x20,
            MR3 0x24, CCR 0x28, CR0 0x2C, CR1 0x30, CR2 0x34, CR3 0x38, EMR 0x3C, CTCR 0x70)
    };
}

macro_rules! uart {
    ($prefix:literal, $base:literal) => {
        block!($prefix, $base;
            DLL 0x00 Divisor, DLM 0x04 Divisor, RBR 0x00 Read, THR 0x00 Write, IER 0x04,
            IIR 0x08 Read, FCR 0x08 Write, LCR 0x0C, LSR 0x14, SCR 0x1C, TER 0x30)
    };
}

macro_rules! i2c {
    ($prefix:literal, $base:literal) => {
        block!($prefix, $base;
            CONSET 0x00, STAT 0x04, DAT 0x08, ADR 0x0C, SCLH 0x10, SCLL 0x14, CONCLR 0x18)
    };
}

macro_rules! vic_slots {
    ($($n:literal)*) => {
        &[
            $(Register {
                name: concat!("VICVectAddr", $n),
                address: 0xFFFF_F100 + $n * size_of::<u32>() as u32,
                role: Role::Always,
            },)*
            $(Register {
                name: concat!("VICVectCntl", $n),
                address: 0xFFFF_F200 + $n * size_of::<u32>() as u32,
                role: Role::Always,
            },)*
        ]
    };
}

static BLOCKS: &[&[Register]] = &[
    block!("WD", 0xE000_0000; MOD 0x00, TC 0x04, FEED 0x08, TV 0x0C),
    timer!("T0", 0xE000_4000),
    timer!("T1", 0xE000_8000),
    uart!("U0", 0xE000_C000),
    uart!("U1", 0xE001_0000),
    block!("PWM", 0xE001_4000;
        IR 0x00, TCR 0x04, TC 0x08, PR 0x0C, PC 0x10, MCR 0x14, MR0 0x18, MR1 0x1C, MR2 0x20,
        MR3 0x24, MR4 0x40, MR5 0x44, MR6 0x48, PCR 0x4C, LER 0x50),
    i2c!("I2C0", 0xE001_C000),
    block!("S0", 0xE002_0000; SPCR 0x00, SPSR 0x04, SPDR 0x08, SPCCR 0x0C, SPINT 0x1C),
    block!("RTC_", 0xE002_4000;
        ILR 0x00, CTC 0x04, CCR 0x08, CIIR 0x0C, AMR 0x10, CTIME0 0x14, CTIME1 0x18, CTIME2 0x1C,
        SEC 0x20, MIN 0x24, HOUR 0x28, DOM 0x2C, DOW 0x30, DOY 0x34, MONTH 0x38, YEAR 0x3C,
        ALSEC 0x60, ALMIN 0x64, ALHOUR 0x68, ALDOM 0x6C, ALDOW 0x70, ALDOY 0x74, ALMON 0x78,
        ALYEAR 0x7C, PREINT 0x80, PREFRAC 0x84),
    block!("IO0", 0xE002_8000; PIN 0x00, SET 0x04, DIR 0x08, CLR 0x0C),
    block!("IO1", 0xE002_8010; PIN 0x00, SET 0x04, DIR 0x08, CLR 0x0C),
    block!("IO", 0xE002_8000;
        PIN0 0x00, SET0 0x04, DIR0 0x08, CLR0 0x0C, PIN1 0x10, SET1 0x14, DIR1 0x18, CLR1 0x1C),
    block!("PIN", 0xE002_C000; SEL0 0x00, SEL1 0x04, SEL2 0x14),
    block!("AD0", 0xE003_4000; CR 0x00, DR 0x04, GDR 0x04),
    i2c!("I2C1", 0xE005_C000),
    block!("SSP", 0xE006_8000;
        CR0 0x00, CR1 0x04, DR 0x08, SR 0x0C, CPSR 0x10, IMSC 0x14, RIS 0x18, MIS 0x1C, ICR 0x20),
    block!("", 0xE006_C000; DACR 0x00),
    block!("", 0xE01F_C000;
        MAMCR 0x000, MAMTIM 0x004, MEMMAP 0x040, PLLCON 0x080, PLLCFG 0x084, PLLSTAT 0x088,
        PLLFEED 0x08C, PCON 0x0C0, PCONP 0x0C4, VPBDIV 0x100, APBDIV 0x100, EXTINT 0x140,
        INTWAKE 0x144, EXTMODE 0x148, EXTPOLAR 0x14C, RSID 0x180, CSPR 0x184),
    block!("VIC", 0xFFFF_F000;
        IRQStatus 0x00, FIQStatus 0x04, RawIntr 0x08, IntSelect 0x0C, IntEnable 0x10,
        IntEnClr 0x14, SoftInt 0x18, SoftIntClear 0x1C, Protection 0x20, VectAddr 0x30,
        DefVectAddr 0x34),
    vic_slots!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15),
];
