//! Calls, and the cold blocks that hand a frame over.

use super::{CELLS_SHIFT, HOST_CONVENTION, Lowering, TRUSTED, Way, clif_type, native_signature};
use crate::jit::ir::{Call, Callee, Signature};
use crate::jit::native::{Helper, layout};
use crate::ops::Type;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, AbiParam, InstBuilder, SourceLoc, types};
use cranelift_frontend::FuncInstBuilder;
use smallvec::SmallVec;

impl Lowering<'_> {
    pub(super) fn call(&mut self, number: u32) {
        let call = &self.function.calls[number as usize];
        let has_status = call.callee.gives_status();
        let instruction = self.with_saves(number, |lowering| lowering.call_instruction(call));
        let results: SmallVec<[_; 8]> = self.builder.inst_results(instruction).into();
        call.results
            .iter()
            .zip(&results[usize::from(!has_status)..])
            .for_each(|(&value, &result)| self.define(value, result));
        if !has_status {
            let exit = self.exit_block(Way::Exit(call.exit));
            self.leave_if(results[0], exit);
        }
    }

    fn call_instruction(&mut self, call: &Call) -> clif::Inst {
        let mut arguments: SmallVec<[_; 8]> =
            call.arguments.iter().map(|&value| self.value(value)).collect();
        match call.callee {
            Callee::Itself => {
                let (itself, [cells, _]) = (self.itself, self.function.signature.takes);
                self.make_call(cells.into(), |ins| ins.call(itself, &arguments))
            }
            Callee::Slot(slot) => {
                let code = self.load_host(types::I64, layout::slot(slot));
                self.call_native(call, code, &arguments)
            }
            Callee::Catch(slot) | Callee::Caught(slot) | Callee::CaughtBare(slot) => {
                let number = self.builder.ins().iconst(types::I32, i64::from(slot));
                self.store_host(layout::CALLEE, number);
                let stub = self.stubs.under_catch(call.callee);
                let code = self.builder.ins().iconst(types::I64, stub as i64);
                self.call_native(call, code, &arguments)
            }
            Callee::Token(table) => {
                let code = self.code_of_token(table, arguments.remove(0));
                self.call_native(call, code, &arguments)
            }
            Callee::Host(word) => {
                let vm = self.load_host(types::I64, layout::VM);
                self.call_rust(word.for_native as usize, &[vm])
            }
            Callee::Unwind(catch, takes) => {
                self.call_helper(Helper::Unwind, Helper::unwind_number(catch, takes))
            }
            Callee::Refuel => self.call_helper(Helper::Refuel, 0),
            Callee::Sample => self.call_helper(Helper::Sample, self.target.unit.into()),
            Callee::OpenBuffer(bytes) => self.call_helper(Helper::OpenBuffer, bytes.into()),
        }
    }

    /// Makes a call, marked with the number of general registers that it passes.
    pub(super) fn make_call(
        &mut self,
        cells: usize,
        call: impl FnOnce(FuncInstBuilder) -> clif::Inst,
    ) -> clif::Inst {
        let position = self.builder.srcloc();
        self.builder
            .set_srcloc(SourceLoc::new(position.bits() | (cells as u32 + 1) << CELLS_SHIFT));
        let instruction = call(self.builder.ins());
        self.builder.set_srcloc(position);
        self.base = None;
        self.widened.clear();
        instruction
    }

    /// Looks a token up in the cache of native code. A miss goes to the interpreter.
    fn code_of_token(&mut self, table: u8, token: clif::Value) -> clif::Value {
        let base = self.base();
        let builder = &mut self.builder;
        let index = builder.ins().band_imm_u(token, i64::from(layout::TOKEN_MASK));
        let index = builder.ins().uextend(types::I64, index);
        let offset = builder.ins().ishl_imm_u(index, 2);
        let entry = builder.ins().iadd(base, offset);
        let known = builder.ins().load(types::I32, TRUSTED, entry, layout::token_table(table));
        let code = builder.ins().load(types::I64, TRUSTED, entry, layout::token_code(table));
        let (found, miss, ready) = (
            builder.ins().icmp(IntCC::Equal, known, token),
            builder.create_block(),
            builder.create_block(),
        );
        builder.set_cold_block(miss);
        builder.ins().brif(found, ready, &[code.into()], miss, &[]);
        builder.switch_to_block(miss);
        let (table, stub) = (
            builder.ins().iconst(types::I32, i64::from(table)),
            builder.ins().iconst(types::I64, self.stubs.token as i64),
        );
        builder.ins().store(TRUSTED, token, base, layout::CALLEE);
        builder.ins().store(TRUSTED, table, base, layout::CALLEE_TABLE);
        builder.ins().jump(ready, &[stub.into()]);
        builder.switch_to_block(ready);
        builder.append_block_param(ready, types::I64)
    }

    fn call_native(
        &mut self,
        call: &Call,
        code: clif::Value,
        arguments: &[clif::Value],
    ) -> clif::Inst {
        let count = |values: &[_]| {
            [Type::Cell, Type::Float].map(|ty| {
                values.iter().filter(|&&value| self.function[value].ty == ty).count() as u8
            })
        };
        let signature = Signature {
            takes: count(&call.arguments[call.arguments.len() - arguments.len()..]),
            gives: count(&call.results[usize::from(call.callee.gives_status())..]),
        };
        let cells = signature.takes[0].into();
        let signature = *self
            .signatures
            .entry(signature)
            .or_insert_with(|| self.builder.import_signature(native_signature(signature)));
        self.make_call(cells, |ins| ins.call_indirect(signature, code, arguments))
    }

    fn call_helper(&mut self, helper: Helper, argument: i64) -> clif::Inst {
        let argument = self.builder.ins().iconst(types::I64, argument);
        self.call_helper_with(helper, argument)
    }

    fn call_helper_with(&mut self, helper: Helper, argument: clif::Value) -> clif::Inst {
        let base = self.base();
        let shared = self.builder.ins().iadd_imm_s(base, i64::from(layout::SHARED));
        self.call_rust(helper.address(), &[shared, argument])
    }

    /// Calls a function that takes one or two numbers, and gives a status.
    fn call_rust(&mut self, address: usize, arguments: &[clif::Value]) -> clif::Inst {
        let builder = &mut self.builder;
        let signature = *self.rust_signatures[arguments.len() - 1].get_or_insert_with(|| {
            builder.import_signature(clif::Signature {
                params: vec![AbiParam::new(types::I64); arguments.len()],
                returns: vec![AbiParam::new(types::I32)],
                call_conv: HOST_CONVENTION,
            })
        });
        let callee = builder.ins().iconst(types::I64, address as i64);
        self.make_call(arguments.len(), |ins| ins.call_indirect(signature, callee, arguments))
    }

    pub(super) fn exit_block(&mut self, way: Way) -> clif::Block {
        if let Some(&(block, _)) = self.exits.last().filter(|&&(_, last)| last == way) {
            return block;
        }
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        self.exits.push((block, way));
        block
    }

    pub(super) fn leave_if(&mut self, test: clif::Value, leave: clif::Block) {
        let stay = self.builder.create_block();
        if self.builder.current_block().is_some_and(|block| self.builder.func.layout.is_cold(block))
        {
            self.builder.set_cold_block(stay);
        }
        self.builder.ins().brif(test, leave, &[], stay, &[]);
        self.builder.seal_block(stay);
        self.builder.switch_to_block(stay);
    }

    pub(super) fn fault_if(&mut self, test: clif::Value, position: u32) {
        let exit = self.exit_block(Way::BadAccess(position));
        self.leave_if(test, exit);
    }

    /// Each exit stores those of its values that are not constant. All then share the call to
    /// the host, which gives the results if the interpreter could finish the function.
    pub(super) fn fill_exits(&mut self) -> Vec<Way> {
        let exits = std::mem::take(&mut self.exits);
        if exits.is_empty() {
            return Vec::new();
        }
        let tail = self.builder.create_block();
        self.builder.set_cold_block(tail);
        self.builder.set_srcloc(SourceLoc::new(0));
        let site = self.builder.append_block_param(tail, types::I32);
        for (number, &(block, way)) in exits.iter().enumerate() {
            self.builder.switch_to_block(block);
            self.builder.seal_block(block);
            self.base = None;
            if let Way::Exit(exit) = way {
                let values = self.function.exits[exit as usize].values.iter().zip(0..);
                for (&value, index) in
                    values.filter(|&(&value, _)| self.function.as_constant(value).is_none())
                {
                    let value = self.value(value);
                    self.store_host(layout::handed(index), value);
                }
            }
            let number = self.builder.ins().iconst(types::I32, number as i64);
            self.builder.ins().jump(tail, &[number.into()]);
        }
        self.builder.switch_to_block(tail);
        self.base = None;
        let site = self.builder.ins().uextend(types::I64, site);
        let unit = self.builder.ins().iconst(types::I64, i64::from(self.target.unit) << 32);
        let both = self.builder.ins().bor(site, unit);
        let call = self.call_helper_with(Helper::Leave, both);
        let mut results = self.builder.inst_results(call).to_vec();
        for (ty, offset) in layout::arguments(self.function.signature.gives) {
            results.push(self.load_host(clif_type(ty), offset));
        }
        self.builder.ins().return_(&results);
        exits.into_iter().map(|(_, way)| way).collect()
    }
}
