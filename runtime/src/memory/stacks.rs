//! The stacks, as everything but the inner interpreter uses them.

use super::{CELL, Memory, Region, Stack, StackState};
use crate::throw::{self, Res, Stop};

impl Memory {
    #[inline(always)]
    pub fn stack(&self, stack: Stack) -> StackState {
        self.arena.registers().stacks[stack as usize]
    }

    /// Moves a stack or its bounds, for a task, an interrupt or a nested run.
    #[inline]
    pub fn set_stack(&mut self, stack: Stack, state: StackState) -> Res {
        state.check(stack)?;
        if state.limit == 0 || !self.arena.is_ram(state.limit, state.base - state.limit) {
            return Err(Stop::Fault(throw::BAD_ADDRESS));
        }
        self.arena.registers_mut().place_stack(stack, state);
        Ok(())
    }

    #[inline]
    pub fn set_top(&mut self, stack: Stack, top: u32) -> Res {
        StackState { top, ..self.stack(stack) }.check(stack)?;
        self.arena.registers_mut().stacks[stack as usize].top = top;
        Ok(())
    }

    /// Makes all that a stack holds unreachable until `unseal`, and returns the former base.
    #[inline]
    pub fn seal(&mut self, stack: Stack) -> SealedBase {
        let state = self.stack(stack);
        self.arena.registers_mut().place_stack(stack, StackState { base: state.top, ..state });
        SealedBase { stack, state }
    }

    #[inline]
    pub fn unseal(&mut self, sealed: SealedBase) {
        let state = self.stack(sealed.stack);
        // A task switch may have put another stack in place.
        let same = state.limit == sealed.state.limit && state.top <= sealed.state.base;
        let top = if same { state.top } else { sealed.state.top };
        self.arena.registers_mut().place_stack(sealed.stack, StackState { top, ..sealed.state });
    }

    /// Restores the invariant that each top lies within its bounds, after native code has run.
    #[inline]
    pub fn check_stacks(&mut self) -> Res {
        let mut result = Ok(());
        for stack in [Stack::Data, Stack::Float] {
            let state = &mut self.arena.registers_mut().stacks[stack as usize];
            if let Err(stop) = state.check(stack) {
                state.top = state.top.clamp(state.limit, state.base);
                result = Err(stop);
            }
        }
        result
    }

    /// Puts every stack, empty, in its place in the map.
    pub fn reset_stacks(&mut self) {
        let map = &self.map;
        let homes: [Region; 4] =
            [map.data_stack, map.float_stack, map.return_stack, map.locals_stack];
        for (stack, home) in Stack::ALL.into_iter().zip(homes) {
            self.arena.registers_mut().place_stack(stack, StackState::empty_in(home));
        }
        let pointer = self.arena.bytes_mut(self.map.buffer_pointer, CELL).unwrap_or_default();
        pointer.copy_from_slice(&self.map.buffer_stack.end.to_le_bytes());
    }

    #[inline]
    pub fn depth(&self, stack: Stack) -> u32 {
        let state = self.stack(stack);
        (state.base - state.top) / stack.item()
    }

    #[inline]
    pub fn push(&mut self, stack: Stack, item: u64) -> Res {
        self.cursor().give(stack, [item])
    }

    #[inline]
    pub fn pop(&mut self, stack: Stack) -> Res<u64> {
        self.cursor().take(stack).map(|[item]| item)
    }

    /// The item `index` places below the top.
    #[inline]
    pub fn peek(&mut self, stack: Stack, index: u32) -> Res<u64> {
        self.cursor().peek(stack, index)
    }

    /// Moves cells and floats from the stacks to the registers' `arguments`, the floats from
    /// index `first_float` on. It takes nothing unless all are there.
    #[inline(always)]
    pub fn pop_arguments(&mut self, counts: [u8; 2], first_float: usize) -> Res {
        let ([cells, floats], mut cursor) = (counts.map(usize::from), self.cursor());
        cursor.need(Stack::Data, cells)?;
        cursor.need(Stack::Float, floats)?;
        for index in (0..cells).rev() {
            [cursor.registers_mut().arguments[index]] = cursor.take(Stack::Data)?;
        }
        for index in (first_float..first_float + floats).rev() {
            [cursor.registers_mut().arguments[index]] = cursor.take(Stack::Float)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn push_arguments(&mut self, counts: [u8; 2], first_float: usize) -> Res {
        let ([cells, floats], mut cursor) = (counts.map(usize::from), self.cursor());
        for index in 0..cells {
            cursor.give(Stack::Data, [cursor.registers().arguments[index]])?;
        }
        for index in first_float..first_float + floats {
            cursor.give(Stack::Float, [cursor.registers().arguments[index]])?;
        }
        Ok(())
    }

    /// `ROLL`. It changes nothing if it fails.
    pub fn roll(&mut self) -> Res {
        let index = self.peek(Stack::Data, 0)? as u32;
        let item = self.peek(Stack::Data, index.saturating_add(1))?;
        self.pop(Stack::Data)?;
        let top = self.stack(Stack::Data).top;
        self.arena.copy(top, top + CELL, index * CELL);
        self.cursor().poke(Stack::Data, 0, item)
    }

    #[inline]
    pub fn push_all(&mut self, stack: Stack, items: &[u64]) -> Res {
        // With the stack a constant, the cursor's checks become a few instructions.
        macro_rules! push_on {
            ($($stack:ident)*) => {
                match stack {
                    $(Stack::$stack => {
                        let mut cursor = self.cursor();
                        items.iter().try_for_each(|&item| cursor.give(Stack::$stack, [item]))
                    })*
                }
            };
        }
        push_on!(Data Float Return Locals)
    }
}

/// What `Memory::seal` set aside.
#[must_use]
pub struct SealedBase {
    stack: Stack,
    state: StackState,
}
