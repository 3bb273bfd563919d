//! The interpreter's fast path: a function for each kind of word, which ends by calling that of
//! the next. The optimiser makes those calls jumps, and the state stays in the registers that carry
//! the arguments.

use super::observe::Observer;
use super::thread::{Paused, Run, Thread, give_up};
use super::{Resume, Seal};
use crate::memory::{Access, CELL, Lease, Memory, Reader, Stack, Tops, start_on_cache_line};
use crate::ops::{Code, Frame, Machine, Op};

/// Cells of thread in one chain of calls. It bounds the host's stack in a build that leaves them calls.
const CHAIN: u32 = if cfg!(optimised) { 4096 } else { 64 };
const PRIMITIVES: usize = Op::ALL.len();
/// Stands for a word that `CREATE` has made, in place of a primitive's number.
const CREATED: usize = PRIMITIVES + 1;
const FUNCTIONS: usize = 160;
/// The primitives' tokens are all below this.
const FIRST_DEFINED: usize = Op::ALL[PRIMITIVES - 1].xt() as usize + 1;

type Quick<'a, 'r, O> = Thread<'a, 'r, true, O>;
/// Takes the tops, the thread after the token, and the token.
type Function<O> = for<'a, 'r> fn(Lease<'a, Run<'r, O>>, Tops, Reader, usize);

macro_rules! functions {
    ($($tens:literal)*) => { [$(functions!(@ $tens 0 1 2 3 4 5 6 7 8 9)),*] };
    (@ $tens:literal $($units:literal)*) => { [$(run_word::<O, { 10 * $tens + $units }> as Function<O>),*] };
}

/// Runs until the thread pauses, a word needs `run_one`, or the chain ends.
#[inline(always)]
pub fn run<O: Observer>(memory: &mut Memory, run: &mut Run<O>) {
    let Resume { ip, pending } = *run.at;
    memory.lend(run, |lease, tops| {
        let cursor = lease.cursor(tops);
        let mut reader = Reader::new(&cursor, ip, CHAIN * CELL);
        let (first, lease) = (pending.or_else(|| reader.read(&cursor)), cursor.detach());
        if let Some(xt) = first {
            dispatch(lease, tops, reader, xt as usize);
        }
    });
}

#[inline(always)]
fn dispatch<O: Observer>(lease: Lease<Run<O>>, tops: Tops, reader: Reader, xt: usize) {
    match const { &by_token::<O>() }.get(xt) {
        Some(function) => function(lease, tops, reader, xt),
        None => run_defined(lease, tops, reader, xt),
    }
}

/// A primitive's head is fixed in flash, so its token alone leads to its function.
const fn by_token<O: Observer>() -> [Function<O>; FIRST_DEFINED] {
    let by_number: [[Function<O>; 10]; FUNCTIONS / 10] =
        functions!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    let mut table = [run_word::<O, PRIMITIVES> as Function<O>; FIRST_DEFINED];
    let mut number = 0;
    while number < PRIMITIVES {
        table[Op::ALL[number].xt() as usize] = by_number[number / 10][number % 10];
        number += 1;
    }
    table
}

/// Starts a word's function. Most fit one cache line, and take longer if they lie across two.
#[inline(always)]
fn begin<'a, 'r, O: Observer>(
    lease: Lease<'a, Run<'r, O>>,
    tops: Tops,
    reader: Reader,
) -> Quick<'a, 'r, O> {
    start_on_cache_line();
    Quick::new(lease.cursor(tops), reader, Seal::All)
}

/// Runs a word, and gives the next token. Returns from the function if there is none.
macro_rules! step {
    ($thread:ident, $xt:expr, $step:expr) => {{
        let (tops, reader) = ($thread.cursor.tops(), $thread.reader);
        if let Err(Paused) = $step {
            $thread.cursor.unpop_floats();
            return stop($thread.cursor.detach(), tops, reader, $xt as usize);
        }
        match $thread.advance() {
            Some(next) => next,
            None => {
                let (tops, reader) = ($thread.cursor.tops(), $thread.reader);
                return end($thread.cursor.detach(), tops, reader);
            }
        }
    }};
}

/// Goes on to the next word, after one of this number. A usual follower is run in line: a test takes
/// less time than a jump through the table, and the top item stays in a register.
#[cfg_attr(optimised, inline(always))]
fn go_on<O: Observer, const NUMBER: usize>(mut thread: Quick<O>, next: u32) {
    macro_rules! followers {
        (@ Created) => { CREATED };
        (@ $op:ident) => { Op::$op as usize };
        ($($($op:ident)|+ => $($follower:ident)+;)*) => {$(
            if const { $(NUMBER == followers!(@ $op))||+ } {$(
                if next == Op::$follower.xt() {
                    return run_primitive::<O, { Op::$follower as usize }>(thread.afresh());
                }
            )+}
        )*};
    }
    // No word may lead back to itself here.
    followers! {
        IsEqual | IsUnequal | IsLess | IsGreater | IsBelow | IsAbove | IsAtMost | IsAtLeast | IsZero
            | IsNonZero | IsNegative | IsPositive | Within | BitAnd | ByteFetch => BranchIfZero;
        Lit => Plus BitAnd;
        Created => Fetch Plus;
        Over | CellPlus | Plus => Fetch;
        Cells | Floats | RFrom => Plus;
        Plus | Minus | LShift | FFetch | Branch => Exit;
        Loop => I;
    }
    let (is_spent, tops) = (thread.is_spent(), thread.cursor.tops());
    let (lease, reader) = (thread.cursor.detach(), thread.reader);
    match is_spent {
        true => stop(lease, tops, reader, next as usize),
        false => dispatch(lease, tops, reader, next as usize),
    }
}

/// Runs a word that is no primitive. All but calls get functions of their own, so that this one needs
/// few registers.
#[inline(never)]
fn run_defined<O: Observer>(lease: Lease<Run<O>>, tops: Tops, reader: Reader, token: usize) {
    let (mut thread, xt) = (begin(lease, tops, reader), token as u32);
    let [code, cell] = thread.cursor.quick_pair(xt).unwrap_or_default();
    if code == Code::Colon.encode() {
        let next = step!(thread, token, thread.call(xt));
        return go_on::<O, PRIMITIVES>(thread, next);
    }
    if (Code::Constant.encode()..=Code::Value.encode()).contains(&code) {
        let next = step!(thread, token, thread.give(Stack::Data, [cell.into()]));
        return go_on::<O, PRIMITIVES>(thread, next);
    }
    let lease = thread.cursor.detach();
    if code == Code::Created.encode() {
        run_created(lease, tops, reader, token)
    } else if Frame::plain_size(code).is_some() {
        run_framed(lease, tops, reader, token)
    } else {
        run_word::<O, PRIMITIVES>(lease, tops, reader, token)
    }
}

#[inline(never)]
fn run_created<O: Observer>(lease: Lease<Run<O>>, tops: Tops, reader: Reader, token: usize) {
    let mut thread = begin(lease, tops, reader);
    let next = step!(thread, token, thread.give(Stack::Data, [(token as u32 + CELL).into()]));
    go_on::<O, CREATED>(thread, next)
}

#[inline(never)]
fn run_framed<O: Observer>(lease: Lease<Run<O>>, tops: Tops, reader: Reader, token: usize) {
    let mut thread = begin(lease, tops, reader);
    let next = step!(thread, token, thread.call_with_plain_frame(token as u32));
    go_on::<O, PRIMITIVES>(thread, next)
}

/// Stops before a word.
#[inline(never)]
#[cold]
fn stop<O>(lease: Lease<Run<O>>, tops: Tops, reader: Reader, xt: usize) {
    *lease.cursor(tops).context().at = Resume { ip: reader.address(), pending: Some(xt as u32) };
}

/// Stops between two words.
#[inline(never)]
#[cold]
fn end<O>(lease: Lease<Run<O>>, tops: Tops, reader: Reader) {
    *lease.cursor(tops).context().at = Resume::at(reader.address());
}

/// Whether a primitive could have to give up after it has changed memory.
#[inline(always)]
fn may_stop_halfway<O: Observer>(thread: &Quick<O>, number: usize) -> bool {
    let can_store =
        |address| thread.cursor.can_store(Access::Cell, (address as u32).wrapping_add(CELL));
    number == Op::TwoStore as usize && !thread.cursor.peek(Stack::Data, 0).is_ok_and(can_store)
}

#[cfg_attr(optimised, inline(always))]
fn run_primitive<O: Observer, const NUMBER: usize>(mut thread: Quick<O>) {
    let next = step!(
        thread,
        // As a constant, the token takes no register.
        const { Op::ALL[NUMBER % PRIMITIVES].xt() },
        match may_stop_halfway(&thread, NUMBER) {
            true => give_up(),
            false => Op::run_known::<_, NUMBER>(&mut thread),
        }
    );
    go_on::<O, NUMBER>(thread, next)
}

/// Runs the primitive with this number, or any other word if there is none.
#[inline(never)]
fn run_word<O: Observer, const NUMBER: usize>(
    lease: Lease<Run<O>>,
    tops: Tops,
    reader: Reader,
    token: usize,
) {
    let mut thread = begin(lease, tops, reader);
    if const { NUMBER < PRIMITIVES } {
        return run_primitive::<O, NUMBER>(thread);
    }
    let (xt, code) = (token as u32, thread.cursor.quick_cell(token as u32));
    let next = step!(thread, token, code.map_or_else(give_up, |code| thread.run_defined(xt, code)));
    go_on::<O, PRIMITIVES>(thread, next)
}
