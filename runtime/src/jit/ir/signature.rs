//! How a function meets its callers.

use crate::ops::Type;

/// The cells and floats that a function takes and gives in registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    pub takes: [u8; 2],
    pub gives: [u8; 2],
}

impl Signature {
    /// As many as the host's calling convention has registers for.
    pub const LARGEST: Signature = Signature { takes: [6, 8], gives: [6, 8] };

    /// The least signature that serves for both, by passing the deeper items through.
    pub fn join(self, other: Signature) -> Option<Signature> {
        let net = |signature: Signature| {
            [0, 1].map(|stack| signature.gives[stack].wrapping_sub(signature.takes[stack]))
        };
        let most = |a: [u8; 2], b: [u8; 2]| [a[0].max(b[0]), a[1].max(b[1])];
        (net(self) == net(other)).then(|| Signature {
            takes: most(self.takes, other.takes),
            gives: most(self.gives, other.gives),
        })
    }

    /// The types of cells, then floats.
    pub fn types([cells, floats]: [u8; 2]) -> impl Iterator<Item = Type> {
        std::iter::repeat_n(Type::Cell, cells.into())
            .chain(std::iter::repeat_n(Type::Float, floats.into()))
    }
}
