//! The built-in words as docs/words.md lists them, and calls of them with wild arguments.

use crate::random::Random;
use std::sync::LazyLock;

/// Things for the arguments to name.
pub const PRELUDE: [&str; 3] = [
    "variable v 5 constant k 7 value val defer later create buf 600 allot",
    ": w dup 1+ swap drop ; : maker create 1 , does> @ ; maker made",
    ": bad 1 throw ; : framed 1 2 locals| a b | a b + ; marker mark",
];
const ADDRESSES: &str = "buf , buf , buf 1+ , v , pad , here , base , >in , state , sp@ , rp@ , \
    source drop , ' w , ' w 16 - , ' w >body , ' dup , 40 allocate drop , here 8 -";
const TOKENS: &str = "' w , ' w , ' bad , ' framed , ' made , ' later , ' val , ' k , ' dup , \
    ' mark , ' execute , ' evaluate , ' exit , ' : , ' ; , ' cr , ' catch";
const STRINGS: &str = "s\" w\" , s\" 1 2 +\" , s\" a.fs\" , s\" \" , s\" : q 1 ;\" , s\" -1.5e3\" , \
    s\" %w% é€\" , s\" \x1b[2J\x07\" , source , buf 600 , here 70000";
const FLOATS: &str = "0e0 , 1e0 , -1.5e0 , 1e308 , -1e-320 , 1e0 0e0 f/ , 0e0 0e0 f/ , 3e9 , 1e19";
const NAMES: &str = "w , w , v , k , val , later , made , mark , dup , new1 , new2 , \
    text\" , a b ) , x -- y } , x | y :} , \x1b[1m , é , ; , ";

pub struct Word {
    pub dialect: &'static str,
    pub name: String,
    /// The names of its arguments.
    takes: Vec<&'static str>,
    floats: usize,
}

pub static WORDS: LazyLock<Vec<Word>> = LazyLock::new(|| {
    let (mut words, mut dialect) = (Vec::new(), "");
    for line in include_str!("../../../docs/words.md").lines() {
        dialect = line.strip_prefix("## Dialect ").map_or(dialect, |name| name.trim_matches('`'));
        let [name, comment, ..] = line.split(" | ").collect::<Vec<_>>()[..] else { continue };
        let Some(name) = name.strip_prefix("| `") else { continue };
        let inputs = |comment: &'static str| {
            comment.split_whitespace().take_while(|&item| item != "--").filter(|&it| it != "...")
        };
        words.push(Word {
            dialect,
            name: name.trim_matches(['`', ' ']).replace("\\|", "|"),
            takes: inputs(comment).skip(1).collect(),
            floats: comment.split_once("F:").map_or(0, |(_, floats)| inputs(floats).count()),
        });
    }
    assert!(words.len() > 1000, "docs/words.md has changed its form");
    words
});

pub fn words_of(dialect: &str) -> Vec<&'static Word> {
    WORDS.iter().filter(|word| word.dialect == "ans" || word.dialect == dialect).collect()
}

pub fn token(random: &mut Random) -> String {
    random.phrase(TOKENS)
}

pub fn address(random: &mut Random) -> String {
    random.phrase(ADDRESSES)
}

/// Text that pushes a cell of any kind.
pub fn any_cell(random: &mut Random) -> String {
    match random.below(6) {
        0 => address(random),
        1 => token(random),
        2 => random.below(6).to_string(),
        _ => random.wild().to_string(),
    }
}

impl Word {
    /// Text that pushes its arguments. Some are of the right kind, to get past its first checks.
    pub fn arguments(&self, random: &mut Random) -> String {
        let (mut parts, mut takes) = (Vec::new(), self.takes.iter().peekable());
        while let Some(name) = takes.next() {
            let is_address = name.contains("addr") || ["from", "to", "buffer"].contains(name);
            parts.push(match *name {
                _ if name.starts_with('"') => continue,
                _ if random.one_in(3) => any_cell(random),
                _ if is_address
                    && takes
                        .next_if(|next| next.starts_with('u') && !random.one_in(3))
                        .is_some() =>
                {
                    random.phrase(STRINGS)
                }
                _ if is_address => address(random),
                _ if name.starts_with("xt") => token(random),
                "nt" => format!("{} 16 -", token(random)),
                _ if random.one_in(2) => random.below(5).to_string(),
                _ => random.wild().to_string(),
            });
        }
        parts.extend((0..self.floats).map(|_| random.phrase(FLOATS)));
        parts.join(" ")
    }

    /// Its name, with text for it to parse if it wants any.
    pub fn mention(&self, random: &mut Random) -> String {
        let parses = self.takes.iter().any(|name| name.starts_with('"')) || random.one_in(12);
        format!("{} {}", self.name, if parses { random.phrase(NAMES) } else { String::new() })
    }

    /// A line that interprets it, or compiles it and runs it until it is hot.
    pub fn call(&self, random: &mut Random) -> String {
        let below: Vec<_> = (0..random.below(3)).map(|_| any_cell(random)).collect();
        let arguments = format!("{} {}", below.join(" "), self.arguments(random));
        let (compiled, mention) = (arguments.replace("' ", "['] "), self.mention(random));
        match random.below(8) {
            0 => format!(": t {mention} ; {arguments} t"),
            1 => format!(": t {compiled} {mention} ; : go 20 0 do ['] t catch drop loop ; go"),
            2 => format!(": t [ {arguments} ] {mention} ; t"),
            _ => format!("{arguments} {mention}"),
        }
    }
}
