//! Opening flash files under conditions that the command line cannot make.

use super::{DIALECT, Dialect, LAYER, STANDARD, WordSet, core, system};
use crate::board_config::BoardConfig;
use crate::machine::Vm;
use crate::memory::{Map, Sizes};
use crate::outer::TextFeed;
use crate::throw::{self, Res, Stop};
use crate::tiering::JitMode;
use hotforth_peripherals::ClockKind;
use proptest::prelude::*;

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/format-1.flash");

/// A release whose core starts with one more word, so that the others lie elsewhere.
static LATER_RELEASE: Dialect = Dialect {
    layers: &[
        STANDARD,
        LAYER,
        &[&[WordSet { name: "bv", host: &[], source: "\\ Is new.\n: novelty ( -- n ) 6 7 * ;\n" }]],
    ],
    after_reset: |vm| {
        vm.lay_core(["novelty"].into_iter().chain(core::NAMES.split_ascii_whitespace()))?;
        system::cold(vm)
    },
    ..DIALECT
};
static THIS_RELEASE: Dialect = DIALECT;

fn power_on(dialect: &'static Dialect, file: &[u8]) -> (Vm, Res) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chip.flash");
    std::fs::write(&path, file).unwrap();
    let map = Map::new(Sizes { board: true, ..Sizes::default() }).unwrap();
    let mut vm = Vm::new(map, dialect, JitMode::Off, ClockKind::Virtual).unwrap();
    vm.state::<BoardConfig>().flash_file = Some(path);
    let booted = vm.boot();
    (vm, booted)
}

fn stack_after(dialect: &'static Dialect, code: &'static str) -> Vec<i32> {
    let (mut vm, booted) = power_on(dialect, &std::fs::read(FIXTURE).unwrap());
    assert_eq!(booted, Ok(()));
    assert_eq!(vm.interpret_feed("test", 0, Box::new(TextFeed::new(code.as_bytes()))), Ok(()));
    let mut stack: Vec<i32> = std::iter::from_fn(|| vm.pop().ok()).map(|x| x as i32).collect();
    stack.reverse();
    stack
}

/// The fixture, changed and then given a checksum that fits.
fn forged(change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut file = std::fs::read(FIXTURE).unwrap();
    file.truncate(file.len() - 4);
    change(&mut file);
    let checksum = crc32fast::hash(&file);
    [file, checksum.to_le_bytes().into()].concat()
}

#[test]
fn the_fixture_opens_when_the_core_has_a_word_added() {
    assert_ne!(stack_after(&LATER_RELEASE, "' ph."), stack_after(&THIS_RELEASE, "' ph."));
    let code = "report novelty starts @ total seven apply 5 sum ' starts 16 - @ 8 + z\" LASTW\" s=";
    assert_eq!(stack_after(&LATER_RELEASE, code), [42, 1, 5, -49, 10, -1]);
}

#[test]
fn a_built_in_word_that_has_gone_is_named() {
    let file = forged(|file| {
        let name = memchr::memmem::find(file, b"negate").unwrap();
        file[name] = b'l';
    });
    let (vm, booted) = power_on(&THIS_RELEASE, &file);
    assert_eq!(booted, Err(Stop::Throw(throw::FILE_ERROR)));
    assert!(vm.failure.detail.unwrap().contains("legate"));
}

proptest! {
    #[test]
    fn any_bytes_open_or_are_refused(
        changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..6),
        cut in prop::option::weighted(0.1, any::<prop::sample::Index>()),
    ) {
        let file = forged(|file| {
            changes.iter().for_each(|(place, byte)| *place.get_mut(file) = *byte);
            file.truncate(cut.map_or(file.len(), |place| place.index(file.len())));
        });
        let (_, booted) = power_on(&THIS_RELEASE, &file);
        prop_assert!(matches!(booted, Ok(()) | Err(Stop::Throw(throw::FILE_ERROR))), "{booted:?}");
    }
}
