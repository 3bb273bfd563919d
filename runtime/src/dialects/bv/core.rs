//! The dictionary as the board has it: which words lie in flash, and looking words up.

use super::locals;
use crate::dictionary::{Mark, Word, head, name_hash};
use crate::failure::quoted;
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::map::DICTIONARY;
use crate::throw::Res;

/// The words of a real board. `LASTW` comes last, since a program's first word links to it.
pub const NAMES: &str = r##"0 1 -1 2 -2 ' - ! # #> #S #TIB (BASE.) * */ */MOD , ," + +! +LOOP +UNDER . ."
    .S / // /MOD 0< 0= 1+ 1- 2! 2* 2/ 2@ 2DROP 2DUP 2OVER 2SWAP : ; ;S < <# <> = > => +> %@ ACK
    >COUNT >DIGIT >IN >L 0BRANCH 2+ 2- 2R@ ?' ?@ ?C@ ?NUMBER ?SECTOR >R ?DUP @ ABORT ABORT" ABS
    ACCEPT AGAIN ALIGN ALLOT AND BASE BEGIN BETWEEN BIC BINARY BL BLANKCHECK BRANCH C! C, C@ CCLK
    CELL+ CELLS CHAR CHAR+ CHARS CHUNKS CLEAR CMD! CMD@ COLD CONSTANT COUNT CR CREATE D- D+ DECIMAL
    DEPTH DEVICEID DO DOES> DROP DP DUMP DUMP1 DUP ELSE EMIT EMIT1 ENDIF ESCAPE EXECUTE EXIT
    EXITADDRESS FERASE FILL FIND FLOAD FM/MOD FOR FOSC FREERAM FWRITE HERE HEX HEXOUT HOLD I IAP IF
    IMMEDIATE INT: INT#: INTEGER INVERT J KEY KEY? KEY?1 KEY1 KEY1? L> LATEST LEAVE LENGTH LITERAL
    LOADF LOOP LSHIFT LSHIFTC M* MAX MIN MEM-RANGE MOD MOVE MS NEGATE NEW NEWFSTART NEWSTART NEXT OR
    OVER PAD PB. PD. PH. PICK POSTPONE PSIZE QUIT R0 RAMSIZE RAMTOP RND RSHASH RSHIFTC R> R@ REPEAT
    ROT RSHIFT S" S>D S= SAVE SECTOR SEED SIGN SKIPBLANKS SM/REM SOURCE SP@ SPACE SPACES STATE STYPE
    SWAP SYS! SYS@ THEN TIB TOUPPER TYPE U. U< UART UM* U/MOD UM/MOD UNLOOP UNTIL V$: V0 VARIABLE VP
    VSPACE$ WHASH WHILE WORD WRITE512 WSIZE X**Y XOR Z" [ ['] [CHAR] ] { LASTW"##;

/// Lays the board's words in flash, unless they are there, and gives `LASTW`.
pub fn lay(vm: &mut Vm) -> Res<Word> {
    vm.lay_core(NAMES.split_ascii_whitespace())
}

pub fn before_definition(vm: &mut Vm, name: &[u8]) -> Res {
    if vm.compiler.definition.is_none() {
        locals::forget_addresses(vm);
    }
    forget_words_above_here(vm);
    let (hash, list) = (name_hash(name), vm.dictionary.current);
    let is_core =
        vm.library.catalog.public(name, hash).is_some_and(|item| vm.library.is_core(item));
    if is_core || vm.dictionary.find(&vm.memory, list, name, hash).is_some() {
        vm.report_duplicate(&quoted(name))?;
    }
    Ok(())
}

/// The board has no `FORGET`, so its programs move `DP` back instead.
pub fn forget_words_above_here(vm: &mut Vm) {
    let here = vm.here();
    if !(DICTIONARY..=vm.dictionary.latest.head).contains(&here)
        || !vm.room().contains(vm.dictionary.latest.head)
    {
        return;
    }
    let entries = vm.dictionary.entries();
    let kept = &entries[..entries.partition_point(|entry| entry.word.head < here)];
    let latest = kept.last().map_or(vm.library.last_core_word(), |entry| entry.word);
    let mark = Mark { entries: kept.len() as u32, latest };
    if let Some(cells) = &mut vm.compiler.address_cells {
        cells.retain(|&cell| cell < here);
    }
    vm.forget(mark, here);
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Internal: gives the token of a name and 1 if it is immediate or -1 if not, or else 0 0.
    "(find)" (addr u -- xt n) {
        let name = vm.text((addr, u.min(head::LONGEST_NAME as u32 + 1)))?;
        let (xt, n) = vm.find(&name)?.map_or((0, 0), |word| (vm.note_token(word.xt), vm.immediacy(word)));
    }
    /// Internal: skips delimiters, parses up to the next, and gives a zero-terminated copy.
    "(zero-word)" (char -- addr) {
        let text = vm.parse_skipping(char as u8).and_then(|text| vm.text(text))?;
        let (addr, _) = vm.transient(&text)?;
    }
    /// Internal: gives the RS hash of a string.
    "(rs-hash)" (addr u -- hash) { let hash = head::rs_hash(vm.memory.bytes(addr, u)?); }
    /// Internal: gives the token of the built-in SEE.
    "(see-token)" (-- xt) { let xt = vm.built_in("see")?; }
    /// Internal: true under --firmware field.
    "field-firmware?" (-- flag) { let flag = super::is_field_firmware(vm); }
};
