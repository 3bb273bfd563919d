//! The interpreter's fast path: a function for each kind of word, which ends by calling that of
//! the next. The optimiser makes those calls jumps, and the state stays in the registers that carry
//! the arguments.

use super::observe::Observer;
use super::thread::{Pause, Paused, Thread, give_up};
use super::{Profile, Resume, Seal};
use crate::memory::{CELL, Lease, Memory, Reader, Tops};
use crate::ops::{Code, Op};

/// Cells of thread in one chain of calls. It bounds the host's stack in a build that leaves them calls.
const CHAIN: u32 = 256;
const PRIMITIVES: usize = Op::ALL.len();
const FUNCTIONS: usize = 160;
/// The primitives' tokens are all below this.
const FIRST_DEFINED: usize = Op::ALL[PRIMITIVES - 1].xt() as usize + 1;

struct Run<'a, O> {
    lease: Lease<'a>,
    profile: &'a mut Profile,
    pause: &'a mut Option<Pause>,
    at: &'a mut Resume,
    observer: O,
}

/// Takes the tops, the thread after the token, and the token.
type Function<O> = for<'a> fn(&mut Run<'a, O>, Tops, Reader, u32);

macro_rules! functions {
    ($($tens:literal)*) => { [$(functions!(@ $tens 0 1 2 3 4 5 6 7 8 9)),*] };
    (@ $tens:literal $($units:literal)*) => { [$(run_word::<O, { 10 * $tens + $units }> as Function<O>),*] };
}

/// Runs until the thread pauses, a word needs `run_one`, or the chain ends.
#[inline(always)]
pub fn run<O: Observer>(
    memory: &mut Memory,
    profile: &mut Profile,
    at: &mut Resume,
    pause: &mut Option<Pause>,
    observer: O,
) {
    let (mut lease, tops) = Lease::new(memory);
    let cursor = lease.cursor(tops);
    let mut reader = Reader::new(&cursor, at.ip, CHAIN * CELL);
    let (first, _) = (at.pending.or_else(|| reader.read(&cursor)), cursor.detach());
    if let Some(xt) = first {
        dispatch(&mut Run { lease, profile, pause, at, observer }, tops, reader, xt);
    }
}

#[inline(always)]
fn dispatch<O: Observer>(run: &mut Run<O>, tops: Tops, reader: Reader, xt: u32) {
    match const { &by_token::<O>() }.get(xt as usize) {
        Some(function) => function(run, tops, reader, xt),
        None => run_defined(run, tops, reader, xt),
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

/// Runs a word that is no primitive. Those that are neither calls nor variables get a function
/// of their own, so that this one needs few registers.
#[inline(never)]
fn run_defined<O: Observer>(run: &mut Run<O>, tops: Tops, reader: Reader, xt: u32) {
    let cursor = run.lease.cursor(tops);
    let (code, _) = (cursor.quick_cell(xt).unwrap_or(0), cursor.detach());
    if code == Code::Colon.encode() {
        run_step(
            run,
            tops,
            reader,
            xt,
            #[inline(always)]
            |thread| thread.call(xt),
        )
    } else if (Code::Created.encode()..=Code::Value.encode()).contains(&code) {
        run_step(
            run,
            tops,
            reader,
            xt,
            #[inline(always)]
            |thread| thread.push_datum(xt, code),
        )
    } else {
        run_word::<O, PRIMITIVES>(run, tops, reader, xt)
    }
}

/// Stops before a word.
#[inline(never)]
#[cold]
fn stop<O>(run: &mut Run<O>, tops: Tops, ip: u32, xt: u32) {
    drop(run.lease.cursor(tops));
    *run.at = Resume { ip, pending: Some(xt) };
}

/// Whether a primitive could not be undone if it had to give up halfway.
const fn is_irreversible(number: usize) -> bool {
    number == Op::TwoStore as usize || number == Op::SetFloatLocal as usize
}

/// Runs the primitive with this number, or any other word if there is none.
#[inline(never)]
fn run_word<O: Observer, const NUMBER: usize>(
    run: &mut Run<O>,
    tops: Tops,
    reader: Reader,
    xt: u32,
) {
    // As a constant, the token takes no register.
    let xt =
        const { if NUMBER < PRIMITIVES { Some(Op::ALL[NUMBER].xt()) } else { None } }.unwrap_or(xt);
    let other = |thread: &mut Thread<true, O>| {
        thread.cursor.quick_cell(xt).map_or_else(give_up, |code| thread.run_defined(xt, code))
    };
    run_step(
        run,
        tops,
        reader,
        xt,
        #[inline(always)]
        |thread| match is_irreversible(NUMBER) {
            true => give_up(),
            false => Op::run_known::<_, NUMBER>(thread, other),
        },
    )
}

#[inline(always)]
fn run_step<O: Observer>(
    run: &mut Run<O>,
    tops: Tops,
    reader: Reader,
    xt: u32,
    step: impl FnOnce(&mut Thread<true, O>) -> Result<(), Paused>,
) {
    let mut thread = Thread::new(
        run.lease.cursor(tops),
        run.profile,
        run.pause,
        reader,
        Seal::All,
        run.observer,
    );
    let result = step(&mut thread);
    if let Err(Paused) = result {
        thread.cursor.unpop_floats();
        thread.detach();
        return stop(run, tops, reader.address(), xt);
    }
    let Some(next) = thread.advance() else {
        *run.at = Resume::at(thread.ip());
        return;
    };
    let (is_spent, reader, tops) = (thread.is_spent(), thread.reader, thread.detach());
    if is_spent {
        stop(run, tops, reader.address(), next)
    } else {
        dispatch(run, tops, reader, next)
    }
}
