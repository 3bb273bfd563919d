//! The few fixed functions between Rust and native code. One of each serves every signature,
//! since a callee simply ignores the registers that it does not take.

use super::backend::Backend;
use super::{TRUSTED, clif_type, native_signature};
use crate::jit::ir::Signature;
use crate::jit::native::{Helper, MachineCode, layout};
use cranelift_codegen::ir::{self as clif, AbiParam, InstBuilder, types};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;

pub struct Stubs {
    pub host_convention: CallConv,
    /// Called by the host with a function's address. Items travel in the machine's `arguments`.
    pub enter: usize,
    /// Stands in a slot whose word has no native code.
    pub slot: usize,
    /// Stands for a token that is not in the cache.
    pub token: usize,
    pub access: usize,
    _code: Vec<MachineCode>,
}

pub fn helper_signature(call_conv: CallConv) -> clif::Signature {
    clif::Signature {
        params: vec![AbiParam::new(types::I64); 2],
        returns: vec![AbiParam::new(types::I32)],
        call_conv,
    }
}

pub fn call_helper(
    builder: &mut FunctionBuilder,
    signature: clif::SigRef,
    base: usize,
    helper: Helper,
    argument: clif::Value,
) -> clif::Inst {
    let shared = builder.ins().iconst(types::I64, base as i64 + i64::from(layout::SHARED));
    let callee = builder.ins().iconst(types::I64, helper.address() as i64);
    builder.ins().call_indirect(signature, callee, &[shared, argument])
}

fn load_items(builder: &mut FunctionBuilder, base: usize, counts: [u8; 2]) -> Vec<clif::Value> {
    let base = builder.ins().iconst(types::I64, base as i64);
    layout::arguments(counts)
        .map(|(ty, offset)| builder.ins().load(clif_type(ty), TRUSTED, base, offset))
        .collect()
}

fn store_items(builder: &mut FunctionBuilder, base: usize, counts: [u8; 2], items: &[clif::Value]) {
    let base = builder.ins().iconst(types::I64, base as i64);
    for ((ty, offset), &item) in layout::arguments(counts).zip(items) {
        let item = if clif_type(ty) == types::I32 {
            builder.ins().uextend(types::I64, item)
        } else {
            item
        };
        builder.ins().store(TRUSTED, item, base, offset);
    }
}

impl Backend {
    pub(super) fn make_stubs(&mut self, base: usize) -> Result<Stubs, String> {
        let host_convention = self.host_convention();
        let call = |builder: &mut FunctionBuilder, helper| {
            let (signature, nothing) = (
                builder.import_signature(helper_signature(host_convention)),
                builder.ins().iconst(types::I64, 0),
            );
            let call = call_helper(builder, signature, base, helper, nothing);
            builder.inst_results(call)[0]
        };
        let Signature { takes, gives } = Signature::LARGEST;
        let enter = self.make_stub(helper_signature(host_convention), |builder, params| {
            let (signature, arguments) = (
                builder.import_signature(native_signature(Signature::LARGEST)),
                load_items(builder, base, takes),
            );
            let call = builder.ins().call_indirect(signature, params[0], &arguments);
            let results = builder.inst_results(call).to_vec();
            store_items(builder, base, gives, &results[1..]);
            vec![results[0]]
        })?;
        let mut to_interpreter = |helper| {
            self.make_stub(native_signature(Signature::LARGEST), |builder, params| {
                store_items(builder, base, takes, params);
                [vec![call(builder, helper)], load_items(builder, base, gives)].concat()
            })
        };
        let (slot, token) = (to_interpreter(Helper::Slot)?, to_interpreter(Helper::Token)?);
        let access =
            self.make_stub(clif::Signature::new(CallConv::PreserveAll), |builder, _| {
                call(builder, Helper::Access);
                Vec::new()
            })?;
        let code = vec![enter, slot, token, access];
        let [enter, slot, token, access] = [0, 1, 2, 3].map(|index| code[index].start);
        Ok(Stubs { host_convention, enter, slot, token, access, _code: code })
    }
}
