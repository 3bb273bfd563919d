//! A program's loads and stores.

use super::{Checking, Lowering, TRUSTED};
use crate::jit::ir::{Inst, Value};
use crate::jit::native::layout;
use crate::memory::map::RAM;
use crate::memory::{Access, CELL, watch};
use crate::ops::Binary;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use cranelift_codegen::isa::CallConv;

/// A host address, as a value and a displacement.
type Place = (clif::Value, i32);

fn loaded_type(access: Access) -> clif::Type {
    if access == Access::Float { types::F64 } else { types::I32 }
}

impl Lowering<'_> {
    pub(super) fn host_address(&mut self, address: Value) -> clif::Value {
        let (base, offset) = (self.base(), self.widen(address));
        self.builder.ins().iadd(base, offset)
    }

    /// An address as an index, the bits to shift that by, and an offset. The processor does that
    /// arithmetic. Where it differs from wrapping it lands in reserved pages, and the fault handler wraps it.
    pub(super) fn split_address(&self, node: Value, address: Value) -> (Value, u64, i32) {
        let function = self.function;
        let has_wrapped =
            function.wrapping.contains(&function.positions[function[node].position as usize].ip);
        if self.target.checking != Checking::GuardedWide || has_wrapped {
            return (address, 0, 0);
        }
        let offset = self.function.with_constant(address, Binary::Add);
        let (sum, offset) =
            offset.filter(|&(_, offset)| offset as i32 >= 0).unwrap_or((address, 0));
        let scaled = self.function.with_constant(sum, Binary::ShiftLeft);
        let (index, scale) = scaled.filter(|&(_, scale)| scale <= 3).unwrap_or((sum, 0));
        match function[index].inst {
            // It is too likely to be negative.
            Inst::Binary(Binary::Subtract, ..) => (address, 0, 0),
            _ => (index, scale, offset as i32),
        }
    }

    /// Which values are the index of an access. A loop is best given those zero-extended.
    pub(super) fn find_indexes(&self) -> Vec<bool> {
        let mut indexes = vec![false; self.function.nodes.len()];
        let warm = self.function.blocks.iter().filter(|block| block.frequency > 0.0);
        for &value in warm.flat_map(|block| &block.insts) {
            if let Inst::Load(_, address) | Inst::Store(_, address, _) = self.function[value].inst {
                indexes[self.split_address(value, address).0.0 as usize] = true;
            }
        }
        indexes
    }

    fn guarded_place(&mut self, node: Value, address: Value) -> Place {
        let (index, scale, offset) = self.split_address(node, address);
        if scale == 0 {
            return (self.host_address(index), offset);
        }
        let (base, index) = (self.base(), self.widen(index));
        let scaled = self.builder.ins().ishl_imm_u(index, scale as i64);
        (self.builder.ins().iadd(base, scaled), offset)
    }

    fn plain_load(
        &mut self,
        access: Access,
        flags: MemFlagsData,
        (address, offset): Place,
    ) -> clif::Value {
        match access {
            Access::Byte => self.builder.ins().uload8(types::I32, flags, address, offset),
            Access::Half => self.builder.ins().uload16(types::I32, flags, address, offset),
            _ => self.builder.ins().load(loaded_type(access), flags, address, offset),
        }
    }

    fn plain_store(
        &mut self,
        access: Access,
        flags: MemFlagsData,
        (address, offset): Place,
        value: clif::Value,
    ) {
        match access {
            Access::Byte => self.builder.ins().istore8(flags, value, address, offset),
            Access::Half => self.builder.ins().istore16(flags, value, address, offset),
            _ => self.builder.ins().store(flags, value, address, offset),
        };
    }

    pub(super) fn watched(&mut self, address: Value) -> clif::Value {
        let address = self.value(address);
        let builder = &mut self.builder;
        let spanned = builder.ins().band_imm_u(address, i64::from(watch::SPAN - 1));
        let index = builder.ins().ushr_imm_u(spanned, i64::from(watch::BYTES_PER_BYTE.ilog2()));
        let index = builder.ins().uextend(types::I64, index);
        let table = builder.ins().iconst(types::I64, self.target.watch as i64);
        let place = builder.ins().iadd(table, index);
        let bits = builder.ins().load(types::I32, MemFlagsData::new().with_notrap(), place, 0);
        let cell = builder.ins().ushr_imm_u(address, i64::from(CELL.ilog2()));
        let shift = builder.ins().band_imm_u(cell, i64::from(u8::BITS - 1));
        builder.ins().ushr(bits, shift)
    }

    fn record_place(&mut self, access: Access, table: u32, index: Value) -> Place {
        let records = self.builder.ins().iconst(types::I64, self.target.records as i64);
        if let Some(index) = self.function.as_constant(index) {
            return (records, (u64::from(table) + index * u64::from(access.size())) as i32);
        }
        let mut offset = self.widen(index);
        if access != Access::Byte {
            offset = self.builder.ins().ishl_imm_u(offset, i64::from(access.size().ilog2()));
        }
        (self.builder.ins().iadd(records, offset), table as i32)
    }

    pub(super) fn record(&mut self, access: Access, table: u32, index: Value) -> clif::Value {
        let place = self.record_place(access, table, index);
        self.plain_load(access, TRUSTED, place)
    }

    pub(super) fn set_record(&mut self, access: Access, table: u32, index: Value, stored: Value) {
        let (place, stored) = (self.record_place(access, table, index), self.value(stored));
        self.plain_store(access, TRUSTED, place, stored);
    }

    pub(super) fn load(&mut self, result: Value, access: Access, address: Value) -> clif::Value {
        match self.function.as_constant(address) {
            Some(constant) if self.function.addresses.is_readable(access, constant as u32) => {
                let base = self.base();
                self.plain_load(access, MemFlagsData::new().with_notrap(), (base, constant as i32))
            }
            Some(_) => self.slow_access(result, access, address, None),
            None if self.target.checking == Checking::Compared => {
                self.compared_access(result, access, address, None)
            }
            None if access == Access::Float => {
                let place = self.guarded_place(result, address);
                self.plain_load(access, MemFlagsData::new(), place)
            }
            None => {
                // A widening load is never merged into another instruction, so the fault
                // handler meets only plain moves.
                let (place, offset) = self.guarded_place(result, address);
                let wide = match access {
                    Access::Byte => {
                        self.builder.ins().uload8(types::I64, MemFlagsData::new(), place, offset)
                    }
                    Access::Half => {
                        self.builder.ins().uload16(types::I64, MemFlagsData::new(), place, offset)
                    }
                    _ => self.builder.ins().uload32(MemFlagsData::new(), place, offset),
                };
                self.widened.insert(result, (wide, None));
                self.builder.ins().ireduce(types::I32, wide)
            }
        }
    }

    pub(super) fn store(&mut self, node: Value, access: Access, address: Value, stored: Value) {
        let value = self.value(stored);
        match self.function.as_constant(address) {
            Some(constant) if self.function.addresses.is_writable(access, constant as u32) => {
                let base = self.base();
                self.plain_store(
                    access,
                    MemFlagsData::new().with_notrap(),
                    (base, constant as i32),
                    value,
                );
            }
            Some(_) => _ = self.slow_access(node, access, address, Some(value)),
            None if self.target.checking == Checking::Compared => {
                _ = self.compared_access(node, access, address, Some(value))
            }
            None => {
                let (place, flags) = (self.guarded_place(node, address), MemFlagsData::new());
                // Only as a byte does a constant become part of the instruction.
                match self.function.as_constant(stored).filter(|_| access == Access::Byte) {
                    Some(bits) => {
                        let byte = self.builder.ins().iconst(types::I8, i64::from(bits as u8));
                        self.builder.ins().store(flags, byte, place.0, place.1);
                    }
                    None => self.plain_store(access, flags, place, value),
                }
            }
        }
    }

    /// One comparison admits the dictionary, the stacks and the heap, and a second one flash.
    fn compared_access(
        &mut self,
        node: Value,
        access: Access,
        address: Value,
        stored: Option<clif::Value>,
    ) -> clif::Value {
        let [fast, outside, slow, done] = [(); 4].map(|()| self.builder.create_block());
        [outside, slow].into_iter().for_each(|block| self.builder.set_cold_block(block));
        let (cell, place) = (self.value(address), (self.host_address(address), 0));
        if self.function.addresses.aligned && access == Access::Cell {
            let (aligned, low_bits) =
                (self.builder.create_block(), self.builder.ins().band_imm_u(cell, 3));
            self.builder.ins().brif(low_bits, slow, &[], aligned, &[]);
            self.builder.switch_to_block(aligned);
        }
        let (offset, size) = (
            self.builder.ins().iadd_imm_s(cell, -i64::from(RAM)),
            self.load_host(types::I32, layout::FAST_SIZE),
        );
        let beyond = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, offset, size);
        self.builder.ins().brif(beyond, outside, &[], fast, &[]);

        self.builder.switch_to_block(outside);
        let flash = if stored.is_some() {
            0
        } else {
            self.function.addresses.flash_end.saturating_sub(access.size())
        };
        let in_flash =
            self.builder.ins().icmp_imm_u(IntCC::UnsignedLessThan, cell, i64::from(flash));
        self.builder.ins().brif(in_flash, fast, &[], slow, &[]);

        self.builder.switch_to_block(slow);
        let loaded = self.slow_access(node, access, address, stored);
        self.builder.ins().jump(done, stored.is_none().then_some(&loaded.into()));

        self.builder.switch_to_block(fast);
        let flags = MemFlagsData::new().with_notrap();
        let loaded = stored.is_none().then(|| self.plain_load(access, flags, place).into());
        stored.into_iter().for_each(|value| self.plain_store(access, flags, place, value));
        self.builder.ins().jump(done, &loaded);
        let result =
            stored.unwrap_or_else(|| self.builder.append_block_param(done, loaded_type(access)));
        self.builder.switch_to_block(done);
        result
    }

    /// The trap stub. It keeps every register, and its operands travel in memory.
    fn slow_access(
        &mut self,
        node: Value,
        access: Access,
        address: Value,
        stored: Option<clif::Value>,
    ) -> clif::Value {
        let (address, base) = (self.value(address), self.base());
        let kind = self
            .builder
            .ins()
            .iconst(types::I32, i64::from(layout::access_kind(access, stored.is_some())));
        for (offset, value) in [
            (layout::ACCESS_KIND, Some(kind)),
            (layout::ACCESS_ADDRESS, Some(address)),
            (layout::ACCESS_VALUE, stored),
        ] {
            if let Some(value) = value {
                self.builder.ins().store(TRUSTED, value, base, offset);
            }
        }
        let signature = self.builder.import_signature(clif::Signature::new(CallConv::PreserveAll));
        let stub = self.builder.ins().iconst(types::I64, self.stubs.access as i64);
        self.builder.ins().call_indirect(signature, stub, &[]);
        let failed = self.load_host(types::I32, layout::ACCESS_KIND);
        self.fault_if(failed, self.function[node].position);
        self.load_host(loaded_type(access), layout::ACCESS_VALUE)
    }
}
