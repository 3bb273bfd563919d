//! Arbitrary cells run as code until they are hot, on a system whose own data gets overwritten.

use crate::input::Input;
use crate::random::Random;
use crate::words::{PRELUDE, address, any_cell, token, words_of};

const THREADS: usize = 3;
const CELLS: usize = 40;
const PLAIN: &str = "dup , drop , swap , over , rot , 2dup , + , - , * , / , and , lshift , 0= , \
    < , 1+ , cells , @ , ! , c@ , c! , +! , w@ , w! , 2@ , 2! , um/mod , fm/mod , m* , ?dup , \
    pick , roll , depth , f@ , f! , sf! , f+ , fdup , fdrop , d>f , f>d , fpick , move , fill";
const CONTROL: &str = "exit , exit , >r , r> , r@ , rdrop , 2>r , 2r> , i , j , unloop , (do) , \
    execute , catch , throw , sp@ , sp! , rp@ , rp! , fp@ , fp! , (catch) , (end-catch) , \
    (throw) , (halt) , (exit-frame)";
const BRANCHES: &str = "branch , 0branch , 0branch , 0branch , (?do) , (loop) , (+loop)";
const WITH_NUMBER: &str = "(local@) , (local!) , (flocal@) , (flocal!) , (buffer) , (buffer@) , \
    (buffer!) , (string) , (flit)";

pub fn generate(seed: u64) -> Input {
    let random = &mut Random(seed);
    let dialect = random.phrase("ans , ans , ans , gforth , bv , bv , flashforth , mv4th , mpe");
    let (mut input, words) = (Input::new(random, &dialect), words_of(&dialect));
    PRELUDE.into_iter().for_each(|line| input.add(line));
    for number in 0..THREADS {
        input.add(format!("create t{number} {} allot", 4 * (CELLS + 2)));
    }
    input.add(": clear begin depth 0> while drop repeat ;");
    for number in 0..THREADS {
        let mut cells = vec![code_field(random)];
        let size = 2 + random.below(CELLS - 4);
        while cells.len() < size {
            match random.below(24) {
                0 => cells.push(format!("' {}", random.pick(&words).name)),
                _ => cells.extend(instruction(random, number, size)),
            }
        }
        cells.push(if random.one_in(5) { "' (exit-frame)" } else { "' exit" }.into());
        for (index, cell) in cells.iter().enumerate() {
            input.add(format!("{cell} t{number} {} + !", 4 * index));
        }
    }
    let damages = random.one_in(2);
    for _ in 0..8 {
        input.add(run_hot(random));
        if damages {
            input.add(damage(random));
            input.add(random.pick(&words).call(random));
            input.add(random.phrase(
                "words , mark , : t w made ; t , see w , ' t0 execute , forget w , 1 . , nothing , \
                 save , cold , ] w [ , create c 8 allot , 1 0 / , s\" w\" evaluate , immediate",
            ));
        }
    }
    input
}

/// A near miss of the code field of a colon word, a host word or a word with locals.
fn code_field(random: &mut Random) -> String {
    match random.below(16) {
        0 => format!("' w @ {} +", random.below(6)),
        1 => format!("' move @ {} +", random.below(700)),
        2 => thread(random),
        3 => format!("' framed @ {} xor", random.cell() >> 3),
        4..=6 => format!("' framed @ {} xor", random.cell() & 0x3_0307),
        _ => "' w @".into(),
    }
}

fn thread(random: &mut Random) -> String {
    format!("t{}", random.below(THREADS))
}

fn place(random: &mut Random, thread: usize, size: usize) -> String {
    let askew = if random.one_in(20) { random.below(4) } else { 0 };
    format!("t{thread} {} +", 4 * (1 + random.below(size)) + askew)
}

/// The texts that give the cells of one instruction.
fn instruction(random: &mut Random, own: usize, size: usize) -> Vec<String> {
    let tick = |random: &mut Random, names| format!("' {}", random.phrase(names));
    let literal = |cell| vec!["' (lit)".into(), cell];
    match random.below(40) {
        0..=13 => vec![tick(random, PLAIN)],
        14..=18 => vec![tick(random, CONTROL)],
        19..=22 => vec![tick(random, BRANCHES), place(random, own, size)],
        23 => vec![tick(random, BRANCHES), operand(random)],
        24 | 25 => vec![tick(random, WITH_NUMBER), random.below(5).to_string()],
        26 => vec![tick(random, WITH_NUMBER), random.wild().to_string()],
        27..=31 => literal(operand(random)),
        32..=34 => literal(random.below(9).to_string()),
        35 | 36 => vec![thread(random)],
        37 | 38 => vec![token(random)],
        _ => vec![operand(random)],
    }
}

fn operand(random: &mut Random) -> String {
    let other = random.below(THREADS);
    match random.below(6) {
        0 => place(random, other, CELLS),
        1 => thread(random),
        2 => address(random),
        _ => any_cell(random),
    }
}

fn run_hot(random: &mut Random) -> String {
    let arguments: Vec<_> = (0..random.below(9)).map(|_| operand(random)).collect();
    let (arguments, thread) = (arguments.join(" ").replace("' ", "['] "), thread(random));
    let call = match random.below(4) {
        0 => format!("{thread} execute"),
        1 => format!("3 0 do [ {thread} compile, ] loop"),
        _ => format!("[ {thread} compile, ]"),
    };
    format!(": t {arguments} 1e0 {call} ; : go 12 0 do ['] t catch clear loop ; go")
}

/// Overwrites a system variable, a head, a link, a thread, a built-in word or a stack.
fn damage(random: &mut Random) -> String {
    let (value, steps) = (operand(random), 4 * random.below(32) as i32);
    let target = match random.below(8) {
        0..=2 => format!("state {} +", steps - 72),
        3 | 4 => format!("{} {} +", token(random), steps / 16 * 4 - 16),
        5 => format!("' {} {} +", random.phrase(". , type , catch , if , constant"), steps - 16),
        6 => format!("{} {steps} +", random.phrase("rp@ , sp@ , fp@ , pad , t0 , t1")),
        _ => return format!("{value} {}", random.phrase("sp! , rp! , fp! , >r , dp ! , execute")),
    };
    format!("{value} {target} !")
}
