//! The places at which native code can hand over to the interpreter.

use crate::interpreter::Resume;
use crate::ops::Frame;

/// A site as the profile names it, and the return address of its word if that is inlined, or else zero.
pub type CallSite = (u32, u32);

/// A point in the threads that a function was made from.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    /// The address after the token being run.
    pub ip: u32,
    /// The position of the inlined call that holds it.
    pub caller: Option<u32>,
}

macro_rules! reasons {
    ($($name:ident $text:literal)*) => {
        /// Why native code leaves by a site.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Reason { $(#[doc = $text] $name),* }

        impl Reason {
            pub const ALL: &[Reason] = &[$(Reason::$name),*];

            pub fn text(self) -> &'static str {
                match self { $(Reason::$name => $text),* }
            }
        }
    };
}

reasons! {
    Callee "a callee left native code"
    Fault "fault"
    Throw "THROW"
    Unseen "a path that had not run before"
    Target "DEFER or EXECUTE had another target"
    Shallow "the stack was shallower than expected"
    Unbalanced "the stack effect was not the expected one"
    LongLoop "a counted loop was longer than expected"
    NotRam "a loop's addresses were not in RAM"
    NotPlain "MOVE, ALLOT or their like met more than plain data"
    Negative "a division met a negative number"
    NoReturn "a word that had never returned"
    LoopEnd "the end of a loop that was entered while it ran"
    ReturnStack "the return stack was used beyond the word"
    StackAddress "an address in the data stack"
    Interpreted "a word that only the interpreter runs"
    Reenters "EVALUATE, a task switch or their like"
    ChangingCode "code that the program changes"
    TooLarge "the word is too large"
    Poll "deep recursion, Ctrl-C or an interrupt"
}

impl Reason {
    /// Whether the interpreter may finish just this function, and return to its native caller.
    pub fn is_local(self) -> bool {
        use Reason::*;
        matches!(
            self,
            Unseen
                | Target
                | Shallow
                | Unbalanced
                | NotPlain
                | Negative
                | NoReturn
                | Interpreted
                | ChangingCode
                | TooLarge
        )
    }

    /// Whether compiling again, with what has been learnt since, can remove the exit.
    pub fn is_assumption(self) -> bool {
        use Reason::*;
        matches!(
            self,
            Unseen
                | Target
                | Shallow
                | Unbalanced
                | LongLoop
                | NotRam
                | NotPlain
                | Negative
                | NoReturn
        )
    }
}

/// What the builder takes for granted at an address, until exits make it doubt that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Guess {
    /// The word that is called here does as it usually has.
    Usual,
    NoReturn,
    /// This site, or this deferred word, has one target.
    OneTarget,
    /// All its targets have one effect.
    OneEffect,
    /// The items that this loop uses are there when it starts.
    LoopItems,
    ShortLoop,
    /// This word divides no negative numbers.
    Naturals,
}

impl Guess {
    pub fn at(self, address: u32) -> Subject {
        Subject::Guess(self, address)
    }
}

/// What an exit is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Nothing,
    /// The throw code of a fault.
    Code(i32),
    /// The counter of a path that has never run.
    Counter(u32),
    Guess(Guess, u32),
}

impl Subject {
    /// Where it lies in the program, or else zero.
    pub fn address(self) -> u32 {
        match self {
            Subject::Counter(address) | Subject::Guess(_, address) => address,
            Subject::Nothing | Subject::Code(_) => 0,
        }
    }
}

/// How to rebuild the interpreter's state from an exit's values. They are the items of the data,
/// float and return stacks, each bottom first, then the cells and floats of each frame of locals.
#[derive(Clone, Debug)]
pub struct Site {
    pub reason: Reason,
    pub resume: Resume,
    pub subject: Subject,
    /// Items of the data and float stacks in memory that have been consumed.
    pub dropped: [u32; 2],
    pub items: [u16; 3],
    pub frames: Vec<Frame>,
}
