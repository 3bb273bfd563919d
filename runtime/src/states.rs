//! One value of each type, made on first use.

use rustc_hash::FxBuildHasher;
use std::any::{Any, TypeId};
use std::hash::BuildHasher;

const BUCKETS: usize = 64;
const MISFILED: &str = "a state is filed under its own type";

/// Empty until it is used, and while it is lent.
type Slot = Option<Box<dyn Any>>;

/// The buckets never grow in number, so the compiler works out which is a type's.
pub struct States([Vec<(TypeId, Slot)>; BUCKETS]);

impl Default for States {
    fn default() -> Self {
        Self([const { Vec::new() }; BUCKETS])
    }
}

#[cold]
fn blank<T: Any + Default>() -> Box<dyn Any> {
    Box::new(T::default())
}

#[cold]
fn add_slot(bucket: &mut Vec<(TypeId, Slot)>, id: TypeId) -> usize {
    bucket.push((id, None));
    bucket.len() - 1
}

impl States {
    #[inline(always)]
    fn slot<T: Any>(&mut self) -> &mut Slot {
        let id = TypeId::of::<T>();
        let bucket = &mut self.0[FxBuildHasher.hash_one(id) as usize % BUCKETS];
        let known = bucket.iter().position(|(other, _)| *other == id);
        let index = known.unwrap_or_else(|| add_slot(bucket, id));
        &mut bucket[index].1
    }

    #[inline(always)]
    pub fn get<T: Any + Default>(&mut self) -> &mut T {
        self.slot::<T>().get_or_insert_with(blank::<T>).downcast_mut().expect(MISFILED)
    }

    #[inline(always)]
    pub fn take<T: Any + Default>(&mut self) -> Box<T> {
        self.slot::<T>().take().unwrap_or_else(blank::<T>).downcast().expect(MISFILED)
    }

    #[inline(always)]
    pub fn put<T: Any>(&mut self, state: Box<T>) {
        *self.slot::<T>() = Some(state);
    }
}
