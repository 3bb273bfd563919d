//! The interpreter's fast path: a function for each kind of word, which ends by calling that of
//! the next. The optimiser makes those calls jumps, and the state stays in the registers that carry
//! the arguments.

use super::observe::Observer;
use super::thread::{Paused, Run, Thread, give_up};
use super::{Resume, Seal};
use crate::memory::{
    Access, CELL, Lease, Memory, Place, ROUTED_TOKENS, Reader, Route, Stack, Tops,
    start_on_cache_line,
};
use crate::ops::{Code, Frame, Machine, Op};

const PRIMITIVES: usize = Op::ALL.len();
/// Stands for a word that `CREATE` has made, in place of a primitive's number.
const CREATED: usize = PRIMITIVES + 1;
/// Marks one of two copies of `run_defined`, which call each other. One that called itself would
/// become a loop, with slower code.
const CALL: usize = PRIMITIVES + 2;
/// These stand for the call of a word with locals, and of one that starts with a literal.
const FRAMED: usize = PRIMITIVES + 3;
const LITERAL_FIRST: usize = PRIMITIVES + 4;
const _: () = assert!((Op::ALL[PRIMITIVES - 1].xt() as usize) < ROUTED_TOKENS);

type Loan<'a, 'r, O> = Lease<'a, Run<'r, O>, true>;
type Quick<'a, 'r, O> = Thread<'a, 'r, true, O>;

/// Runs until the thread pauses, a word needs `run_one`, or the chain ends.
#[inline(always)]
pub fn run<O: Observer>(memory: &mut Memory, run: &mut Run<O>) {
    let Resume { ip, pending } = *run.at;
    memory.lend_routed(run, route, |lease, tops| {
        let cursor = lease.cursor(tops);
        let mut reader = Reader::new(&cursor, ip);
        let (first, lease) = (pending.or_else(|| reader.read(&cursor)), cursor.detach());
        if let Some(xt) = first {
            dispatch::<O, PRIMITIVES>(lease, tops, reader, xt as usize);
        }
    });
}

/// A primitive's head is fixed in flash, so its token alone leads to its function.
#[inline(never)]
fn route<'r, O: Observer>(token: usize) -> Route<Run<'r, O>> {
    macro_rules! functions {
        ($($tens:literal)*) => { [$(functions!(@ $tens 0 1 2 3 4 5 6 7 8 9)),*] };
        (@ $tens:literal $($units:literal)*) => {
            [$(run_word::<O, { 10 * $tens + $units }> as Route<Run<O>>),*]
        };
    }
    let by_number = const { &functions!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15) };
    by_number.as_flattened()[Op::with_token(token as u32).map_or(PRIMITIVES, |op| op as usize)]
}

/// Ends a step, and starts the next with this word.
#[inline(always)]
fn dispatch<O: Observer, const AFTER: usize>(
    lease: Loan<O>,
    tops: Tops,
    reader: Reader,
    token: usize,
) {
    let Some(place) = reader.finish() else {
        return stop(lease, tops, reader.address(), token as u32);
    };
    // In this form, either way takes just one jump.
    if token < ROUTED_TOKENS {
        return lease.routes()[token](lease, tops, place, token);
    }
    match const { AFTER == CALL } {
        true => run_defined::<O, PRIMITIVES>(lease, tops, place, token),
        false => run_defined::<O, CALL>(lease, tops, place, token),
    }
}

/// Starts a word's function. Most fit one cache line, and take longer if they lie across two.
#[inline(always)]
fn begin<'a, 'r, O: Observer>(
    lease: Loan<'a, 'r, O>,
    tops: Tops,
    place: Place,
) -> Quick<'a, 'r, O> {
    start_on_cache_line();
    Quick::new(lease.cursor(tops), place.reader(), Seal::All)
}

/// Runs a word, and gives the next token. Returns from the function if there is none.
macro_rules! step {
    ($thread:ident, $xt:expr, $step:expr) => {{
        let (tops, ip) = ($thread.cursor.tops(), $thread.ip());
        if let Err(Paused) = $step {
            $thread.cursor.unpop_floats();
            return stop($thread.cursor.detach(), tops, ip, $xt);
        }
        match $thread.advance() {
            Some(next) => next,
            None => {
                let (tops, ip) = ($thread.cursor.tops(), $thread.ip());
                return end($thread.cursor.detach(), tops, ip);
            }
        }
    }};
}

/// Goes on to the next word, after one of this number. A usual follower is run in line: a test takes
/// less time than a jump through the table, and the top item stays in a register.
#[cfg_attr(optimised, inline(always))]
fn go_on<O: Observer, const NUMBER: usize>(thread: Quick<O>, next: u32) {
    macro_rules! followers {
        (@ Created) => { CREATED };
        (@ Framed) => { FRAMED };
        (@ LiteralFirst) => { LITERAL_FIRST };
        (@ $op:ident) => { Op::$op as usize };
        ($is_usual:literal $($($op:ident)|+ => $($follower:ident)+;)*) => {$(
            if const { $(NUMBER == followers!(@ $op))||+ } {$(
                if next == Op::$follower.xt() {
                    if !$is_usual {
                        std::hint::cold_path();
                    }
                    return run_primitive::<O, { Op::$follower as usize }>(thread.afresh());
                }
            )+}
        )*};
    }
    // No word may lead back to itself here. These followers are likelier than not.
    followers! { true
        IsEqual | IsUnequal | IsLess | IsGreater | IsBelow | IsAbove | IsAtMost | IsAtLeast | IsZero
            | IsNonZero | IsNegative | IsPositive | Within => BranchIfZero;
        Created | CellPlus => Fetch;
        Cells | Floats => Plus;
        Framed => SetLocal;
        LiteralFirst => Lit;
    }
    // These lie out of the way, so that a miss takes no jump.
    followers! { false
        BitAnd | ByteFetch => BranchIfZero;
        Lit => Plus BitAnd;
        Over | Plus => Fetch;
        Created | RFrom => Plus;
        Plus | Minus | LShift | FFetch | Branch => Exit;
        Loop => I;
    }
    let (tops, reader) = (thread.cursor.tops(), thread.reader);
    dispatch::<O, NUMBER>(thread.cursor.detach(), tops, reader, next as usize)
}

/// Runs a word that is no primitive. All but calls and constants get functions of their own, so
/// that this one needs few registers.
#[inline(never)]
fn run_defined<O: Observer, const NUMBER: usize>(
    lease: Loan<O>,
    tops: Tops,
    place: Place,
    token: usize,
) {
    let (mut thread, xt) = (begin(lease, tops, place), token as u32);
    let mut body = thread.reader_at(xt);
    let code = body.read(&thread.cursor).unwrap_or_default();
    if code == Code::Colon.encode() {
        if !O::FOLLOWS_CALLS && { body }.read(&thread.cursor) == Some(Op::Lit.xt()) {
            std::hint::cold_path();
            return run_literal_first(thread.cursor.detach(), tops, place, token);
        }
        let next = step!(thread, xt, thread.call(xt, body));
        return go_on::<O, NUMBER>(thread, next);
    }
    if (Code::Constant.encode()..=Code::Value.encode()).contains(&code)
        && let Some(cell) = body.read(&thread.cursor)
    {
        let next = step!(thread, xt, thread.give(Stack::Data, [cell.into()]));
        return go_on::<O, NUMBER>(thread, next);
    }
    let lease = thread.cursor.detach();
    if code == Code::Created.encode() {
        run_created(lease, tops, place, token)
    } else if Frame::plain_size(code).is_some() {
        run_framed(lease, tops, place, token)
    } else {
        run_word::<O, PRIMITIVES>(lease, tops, place, token)
    }
}

/// Runs a word whose thread starts with a literal. Many are a structure's fields, which need no call.
#[inline(never)]
fn run_literal_first<O: Observer>(lease: Loan<O>, tops: Tops, place: Place, token: usize) {
    let (mut thread, xt) = (begin(lease, tops, place), token as u32);
    let body = thread.reader_at(xt + CELL);
    let mut ahead = body;
    let mut read = || ahead.read(&thread.cursor);
    if let (Some(_), Some(offset)) = (read(), read())
        && read() == Some(Op::Plus.xt())
        && read() == Some(Op::Exit.xt())
    {
        let next = step!(thread, xt, thread.add_offset(xt, offset));
        // An address is followed by the same words, wherever it comes from.
        return go_on::<O, CREATED>(thread, next);
    }
    let next = step!(thread, xt, thread.call(xt, body));
    go_on::<O, LITERAL_FIRST>(thread, next)
}

#[inline(never)]
fn run_created<O: Observer>(lease: Loan<O>, tops: Tops, place: Place, token: usize) {
    let (mut thread, xt) = (begin(lease, tops, place), token as u32);
    let next = step!(thread, xt, thread.give(Stack::Data, [(xt + CELL).into()]));
    go_on::<O, CREATED>(thread, next)
}

#[inline(never)]
fn run_framed<O: Observer>(lease: Loan<O>, tops: Tops, place: Place, token: usize) {
    let (mut thread, xt) = (begin(lease, tops, place), token as u32);
    let mut body = thread.reader_at(xt);
    let code = body.read(&thread.cursor).unwrap_or_default();
    let next = step!(thread, xt, thread.call_with_plain_frame(xt, code, body));
    go_on::<O, FRAMED>(thread, next)
}

/// Stops before a word.
#[inline(never)]
#[cold]
fn stop<O>(lease: Loan<O>, tops: Tops, ip: u32, xt: u32) {
    *lease.cursor(tops).context().at = Resume { ip, pending: Some(xt) };
}

/// Stops between two words.
#[inline(never)]
#[cold]
fn end<O>(lease: Loan<O>, tops: Tops, ip: u32) {
    *lease.cursor(tops).context().at = Resume::at(ip);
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
    lease: Loan<O>,
    tops: Tops,
    place: Place,
    token: usize,
) {
    let mut thread = begin(lease, tops, place);
    if const { NUMBER < PRIMITIVES } {
        return run_primitive::<O, NUMBER>(thread);
    }
    let (xt, code) = (token as u32, thread.cursor.quick_cell(token as u32));
    let next = step!(thread, xt, code.map_or_else(give_up, |code| thread.run_defined(xt, code)));
    go_on::<O, PRIMITIVES>(thread, next)
}
