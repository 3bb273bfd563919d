//! Flash files: sound ones with changes, mostly under a checksum that has been made right again.

use crate::input::{FLASH_FILE, Input};
use crate::random::Random;
use hotforth_runtime::{Config, Forth};
use std::fs;
use std::sync::LazyLock;

const BV_PROGRAM: &str = include_str!("../../../tests/fixtures/format-1.fth");
const FLASHFORTH_PROGRAM: &str = "\
    eeprom variable starts 5 value total ram variable count flash create steps ' dup , ' * , ram
    : table create , , does> swap cells + @ ; flash 30 40 table pair ram marker later
    : apply 3 for 1 count +! next ; : report starts @ . total . 1 pair . apply .\" text\" ;
    ' report is turnkey";
const USES: [&str; 12] = [
    "report report report",
    "words",
    "later",
    "7 apply 1 pair",
    ": fresh report ; fresh",
    "variable more 1 more !",
    "save",
    "cold",
    "warm",
    "new",
    "see report",
    "1 0 /",
];

/// The dialect, whether on the board, and the file.
static SOUND_FILES: LazyLock<Vec<(&str, bool, Vec<u8>)>> = LazyLock::new(|| {
    let programs = [("bv", BV_PROGRAM), ("flashforth", FLASHFORTH_PROGRAM)];
    let save = |(dialect, program): (&'static str, &str), board| {
        let (folder, mut config) = (tempfile::tempdir().unwrap(), Config::default());
        (config.dialect, config.sizes.board, config.sandbox) = (dialect.into(), board, true);
        config.board.flash_file = Some(folder.path().join(FLASH_FILE));
        let mut forth = Forth::new(&config).unwrap();
        forth.evaluate(program).and_then(|()| forth.power_off()).unwrap();
        (dialect, board, fs::read(folder.path().join(FLASH_FILE)).unwrap())
    };
    programs.into_iter().flat_map(|program| [save(program, true), save(program, false)]).collect()
});

pub fn generate(seed: u64) -> Input {
    let random = &mut Random(seed);
    let (dialect, board, file) = random.pick(&SOUND_FILES);
    let mut input = Input::new(random, dialect);
    input.config.sizes.board = *board != random.one_in(20);
    let mut bytes = file[..file.len() - 4].to_vec();
    (0..1 + random.below(3)).for_each(|_| change(random, &mut bytes));
    let checksum = if random.one_in(50) { random.cell() } else { crc32fast::hash(&bytes) };
    bytes.extend(checksum.to_le_bytes());
    input.flash = Some(bytes);
    (0..6).for_each(|_| input.add(*random.pick(&USES)));
    input
}

fn change(random: &mut Random, bytes: &mut Vec<u8>) {
    let number = |at: usize| bytes[at..].first_chunk().map_or(0, |&four| u32::from_le_bytes(four));
    // Fields are not aligned, but most of them are small numbers or addresses in flash.
    let fields: Vec<_> =
        (0..bytes.len()).filter(|&at| (1..1 << 18).contains(&number(at))).collect();
    let fields: Vec<_> = fields.into_iter().filter(|&at| bytes[at] != 0).collect();
    if fields.is_empty() {
        return;
    }
    let (anywhere, field) = (random.below(bytes.len()), *random.pick(&fields));
    let value = match random.below(24) {
        0 => return bytes.truncate(anywhere),
        1 => return drop(bytes.drain(anywhere..bytes.len().min(anywhere + random.below(9)))),
        2..=4 => return bytes[anywhere] = random.cell() as u8,
        5..=9 => number(field).wrapping_add(random.below(33) as u32).wrapping_sub(16),
        10..=14 => number(*random.pick(&fields)),
        _ => random.wild() as u32,
    };
    bytes[field..][..4].copy_from_slice(&value.to_le_bytes());
}

/// Gives a file of `flashforth` another number at a place, which must then count as damage.
fn assert_damaged(place: impl Fn(&[u8]) -> usize, number: u32) {
    let (dialect, board, file) = SOUND_FILES.last().unwrap();
    let mut bytes = file[..file.len() - 4].to_vec();
    let at = place(&bytes);
    bytes[at..][..4].copy_from_slice(&number.to_le_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    let (folder, mut config) = (tempfile::tempdir().unwrap(), Config::default());
    (config.dialect, config.sizes.board) = (dialect.to_string(), *board);
    config.board.flash_file = Some(folder.path().join(FLASH_FILE));
    fs::write(folder.path().join(FLASH_FILE), bytes).unwrap();
    let error = Forth::new(&config).err().unwrap().to_string();
    assert!(error.contains(FLASH_FILE) && error.contains("damaged"), "{error}");
}

#[test]
fn a_reference_from_a_section_that_is_not_placed_is_damage() {
    assert_damaged(|bytes| bytes.len() - 4, 0);
}

#[test]
fn a_section_over_the_core_is_damage() {
    let name = b"pointers";
    let start = |bytes: &[u8]| bytes.windows(name.len()).position(|it| it == name).unwrap();
    assert_damaged(|bytes| start(bytes) + name.len(), 0x53);
}
