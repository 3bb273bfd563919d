//! The one list of throw codes, and the reasons for which execution stops.

/// Why a word did not run to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// `THROW`, or an error that a word reports. The stacks are exact.
    Throw(i32),
    /// An error that the machine noticed. Cells that were being worked on may be lost.
    Fault(i32),
    /// `QUIT`: abandon every source and go back to the console.
    Quit,
    /// `BYE`, with the exit status.
    Bye(u8),
    /// The chip resets: `COLD`, `SAVE`, `NEW` or the watchdog.
    Reset,
    /// A built-in word that is being loaded needs this catalogue entry first.
    Needs(u32),
}

impl Stop {
    /// The code that `CATCH` gives, if it can catch this.
    pub fn code(self) -> Option<i32> {
        match self {
            Stop::Throw(code) | Stop::Fault(code) => Some(code),
            _ => None,
        }
    }
}

/// The result of anything that a Forth program can make fail.
pub type Res<T = ()> = Result<T, Stop>;

macro_rules! codes {
    ($($code:literal $($name:ident)? $message:literal)*) => {
        $($(pub const $name: i32 = $code;)?)*

        /// What a throw code means, if the system gives it a meaning.
        pub fn meaning(code: i32) -> Option<&'static str> {
            match code {
                $($code => Some($message),)*
                _ => None,
            }
        }
    };
}

codes! {
    -1 "aborted"
    -2 ABORT_QUOTE "aborted"
    -3 STACK_OVERFLOW "stack overflow"
    -4 STACK_UNDERFLOW "stack underflow"
    -5 RETURN_OVERFLOW "return stack overflow"
    -6 RETURN_UNDERFLOW "return stack underflow"
    -7 "loops nested too deeply"
    -8 DICTIONARY_FULL "dictionary overflow"
    -9 BAD_ADDRESS "invalid memory address"
    -10 DIVISION_BY_ZERO "division by zero"
    -11 OUT_OF_RANGE "result out of range"
    -12 WRONG_TYPE "argument type mismatch"
    -13 UNDEFINED "undefined word"
    -14 COMPILE_ONLY "interpreting a compile-only word"
    -15 BAD_FORGET "invalid FORGET"
    -16 NO_NAME "a name is missing"
    -17 "pictured numeric output overflow"
    -18 STRING_TOO_LONG "parsed string overflow"
    -19 NAME_TOO_LONG "definition name too long"
    -20 "write to a read-only location"
    -21 UNSUPPORTED "unsupported operation"
    -22 UNSTRUCTURED "control structure mismatch"
    -23 UNALIGNED "address alignment exception"
    -24 BAD_NUMBER "invalid numeric argument"
    -25 "return stack imbalance"
    -26 "loop parameters unavailable"
    -27 BAD_RECURSION "invalid recursion"
    -28 INTERRUPTED "user interrupt"
    -29 "compiler nesting"
    -30 "obsolescent feature"
    -31 NOT_CREATED "the word was not made by CREATE"
    -32 BAD_NAME "invalid name argument"
    -33 BLOCK_READ "block read exception"
    -34 BLOCK_WRITE "block write exception"
    -35 BAD_BLOCK "invalid block number"
    -36 "invalid file position"
    -37 FILE_ERROR "file I/O exception"
    -38 NO_SUCH_FILE "no such file"
    -39 END_OF_FILE "unexpected end of file"
    -40 "invalid BASE for floating-point conversion"
    -41 "loss of precision"
    -42 "floating-point divide by zero"
    -43 "floating-point result out of range"
    -44 FLOAT_OVERFLOW "floating-point stack overflow"
    -45 FLOAT_UNDERFLOW "floating-point stack underflow"
    -46 "invalid floating-point argument"
    -47 "compilation word list deleted"
    -48 "invalid POSTPONE"
    -49 ORDER_OVERFLOW "search-order overflow"
    -50 ORDER_UNDERFLOW "search-order underflow"
    -51 "compilation word list changed"
    -52 "control-flow stack overflow"
    -53 "exception stack overflow"
    -54 "floating-point underflow"
    -55 "floating-point fault"
    -56 "QUIT"
    -57 CONSOLE_ERROR "cannot send or receive a character"
    -58 UNCLOSED_CONDITIONAL "[IF], [ELSE] or [THEN] exception"
    -59 ALLOCATE_FAILED "ALLOCATE failed"
    -60 FREE_FAILED "FREE failed"
    -61 RESIZE_FAILED "RESIZE failed"
    -77 "malformed xchar"
    -78 SUBSTITUTE_FAILED "SUBSTITUTE failed"
    -79 REPLACES_FAILED "REPLACES failed"
    -256 NESTED_TOO_DEEPLY "sources nested too deeply"
    -257 "a deferred word has no action yet"
    -258 TOO_MANY_LOCALS "too many locals"
}
